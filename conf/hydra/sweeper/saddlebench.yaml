_target_: hydra_plugins.saddlebench_sweeper.SaddlebenchSweeper
params: null

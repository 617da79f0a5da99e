"""saddlebench's Hydra Sweeper.

Every Hydra application in the environment imports this module, so it imports only Hydra.
"""

from typing import Any

from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig


class SaddlebenchSweeper(Sweeper):
    """Plan all runs at once and hand the whole plan to the task function.

    Hydra's own sweeper composes every job twice and gives each a folder, which costs more than a small run.
    """

    # A caller in Python sets these two, because a config cannot hold live objects.
    client: Any = None
    storage_options: Any = None

    def __init__(self, params: Any = None, max_batch_size: Any = None) -> None:
        """Accept the keys of Hydra's own sweeper. Planning reads `params` from the config, and sizes batches itself."""

    def setup(self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig) -> None:
        self.hydra_context = hydra_context
        self.task_function = task_function
        self.config = config

    def sweep(self, arguments: list[str]) -> Any:
        from saddlebench.pipeline.planning.catalog import Catalog
        from saddlebench.pipeline.planning.plan import make_plan

        assert self.hydra_context is not None and self.config is not None
        loader, hydra = self.hydra_context.config_loader, self.config.hydra
        catalog = Catalog(loader, hydra.job.config_name, list(hydra.overrides.hydra), self.config)
        return self.task_function(make_plan(catalog, arguments, self.client, self.storage_options))

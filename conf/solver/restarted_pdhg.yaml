name: restarted_pdhg
_target_: saddlebench.solvers.methods.RestartedPDHG
every: 50  # iterations between tests for a restart; a test costs two products

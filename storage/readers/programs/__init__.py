"""Files of linear and quadratic programs: MPS, QPS, CPLEX LP and named arrays."""

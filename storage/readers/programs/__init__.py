"""Files of optimisation problems: MPS and CPLEX LP."""

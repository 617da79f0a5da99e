"""The parts of `Conic`: its list of cones, its evaluator and its generated families."""

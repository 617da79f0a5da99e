"""PDHG for the Potts model in its max-flow form."""

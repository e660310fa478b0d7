"""The linear solvers. Each file here that defines a `SOLVER` adds one, and nothing else needs to know its name."""

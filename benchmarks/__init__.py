"""Generated solvers beside hand-written ones. Run `python -m benchmarks --help`."""

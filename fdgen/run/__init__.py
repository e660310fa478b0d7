"""Stage 5: load and run an emitted module, and work with its results."""

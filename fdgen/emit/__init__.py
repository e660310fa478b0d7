"""Stage 4: plan a solver for the rows and write it as a standalone module."""

"""Stage 3: the truncation error and stability of the rows."""

"""Choose how the rows are stored and solved. This stage writes no code."""

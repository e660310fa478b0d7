"""Algebra on expressions and models that every later stage uses. It knows nothing of grids."""

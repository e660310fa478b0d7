"""Rows on a grid as array code, for NumPy and for Numba."""

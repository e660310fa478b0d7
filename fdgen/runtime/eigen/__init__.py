"""Eigenvalue problems on a grid, and what every eigenvalue solver shares."""

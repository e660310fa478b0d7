"""Eigenvalue problems, and their rows as a pencil."""

"""Stability: von Neumann's analysis, and what the ends add to it."""

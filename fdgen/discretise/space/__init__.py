"""Differences in space: quotients, boundary closures, and the rows that they make."""

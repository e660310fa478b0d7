"""The algebraic system on a given grid, in exact arithmetic."""

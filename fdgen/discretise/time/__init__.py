"""Time schemes, built from the rows in space."""

"""The sections of a printout that have the user's numbers in them."""

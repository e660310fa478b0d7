"""The printouts for collocation, shooting and eigenvalue problems."""

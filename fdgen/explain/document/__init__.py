"""What a printout is made of, and its formats."""

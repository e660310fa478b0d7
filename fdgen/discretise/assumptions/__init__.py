"""What the rows take for granted about the values of the parameters."""

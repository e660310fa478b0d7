"""The sections of a printout that derive the rows."""

"""The sections of a printout on type, consistency and stability."""

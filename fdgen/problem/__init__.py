"""Stage 1: read a problem from SymPy objects, text or a file, and check it into a `Model`."""

"""Bringing what SymPy's users write into the few forms that fdgen works with."""

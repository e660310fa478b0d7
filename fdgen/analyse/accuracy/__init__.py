"""Truncation error and consistency."""

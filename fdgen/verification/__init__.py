"""Measuring a scheme's order on finer and finer steps."""

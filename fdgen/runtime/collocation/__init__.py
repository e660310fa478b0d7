"""Gauss collocation for a first-order system, on any mesh."""

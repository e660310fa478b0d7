"""Shooting: integrating from the start, and adjusting the missing starting values until the far conditions hold."""

"""Marking a person's own difference equations and numbers against a scheme."""

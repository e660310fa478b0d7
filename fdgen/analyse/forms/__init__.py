"""The equations and the rows, rewritten in the forms that the analysis works on."""

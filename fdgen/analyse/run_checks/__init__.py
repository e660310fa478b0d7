"""What a module checks, or looks for in its result, once the numbers are in."""

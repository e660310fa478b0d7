"""One file for each kind of module. Each fills in the value that its templates read."""

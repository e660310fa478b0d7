"""Stage 6: print the derivation, and check a person's working against it."""

"""Stage 2: turn a `Model` into difference rows at a generic node."""

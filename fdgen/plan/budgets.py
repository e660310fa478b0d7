"""How much memory, and how many nodes, a run may use."""

MEMORY = 16 * 10**9  # bytes that a run may plan to use

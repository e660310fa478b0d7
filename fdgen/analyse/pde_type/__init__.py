"""Whether an equation is elliptic, parabolic or hyperbolic, and where."""

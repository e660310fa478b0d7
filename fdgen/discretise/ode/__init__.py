"""ODEs in first-order form, for collocation and for shooting."""

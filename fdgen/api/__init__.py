"""The public functions and classes. They sit on top of the stages, and only call them."""

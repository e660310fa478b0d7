"""What an expression does where it jumps: the size of the jump, and its value on one side."""

"""Newton's method, and continuation for when it fails."""

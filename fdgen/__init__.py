"""fdgen."""

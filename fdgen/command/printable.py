"""Text that is safe to send to a terminal. It is apart from `terminal.py`, which loads NumPy."""


def printable(text: object) -> str:
    """Text without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in str(text))

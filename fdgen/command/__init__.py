"""The `fdgen` command. It sits on top of the public interface, and imports nothing heavy until it has work to do."""

from fdgen.command.entry import main

__all__ = ["main"]

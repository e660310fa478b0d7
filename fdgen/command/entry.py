"""Running a command: its streams, its warnings and its exit status."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress

from fdgen.command.arguments import parse
from fdgen.command.printable import printable
from fdgen.errors import InputError, SolveError

FAILED, MISTAKE, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # printouts hold Δ, which a legacy code page does not
            stream.reconfigure(encoding="utf-8", errors="replace")
    arguments = parse(sys.argv[1:] if argv is None else argv)
    try:
        from fdgen.command.actions import ACTIONS
        from fdgen.command.settings import placing_mistakes

        with warnings.catch_warnings(), placing_mistakes(arguments):
            warnings.showwarning = lambda message, *_, **__: _report("warning", message)
            succeeded = ACTIONS[arguments.command](arguments)
        sys.stdout.flush()
    except InputError as error:
        _report("error", error)
        return MISTAKE
    except (SolveError, MemoryError) as error:
        _report("error", str(error) or "There is not enough memory. Try a coarser grid.")
        return FAILED
    except KeyboardInterrupt:
        print("\nInterrupted.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        _drop_output()
        return PIPE_CLOSED
    except OSError as error:  # such as a full disk behind stdout
        _drop_output()
        _report("error", error)
        return FAILED
    return 0 if succeeded else FAILED


def _drop_output() -> None:
    """Or Python's last flush would fail again."""
    with suppress(io.UnsupportedOperation):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _report(kind: str, message: object) -> None:
    print(f"{kind}: {printable(message)}", file=sys.stderr)

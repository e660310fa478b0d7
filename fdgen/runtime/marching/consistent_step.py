"""A stable step that is still too long, for a scheme that is consistent only while dt/dx is small."""

from fdgen.runtime.results import warn


def warn_of_inconsistent_step(dt: float, longest: float) -> None:
    if dt > longest:
        warn(
            f"dt = {dt:g} is stable, but on this grid the scheme solves another equation past dt = {longest:.3g}: "
            "what should decay oscillates. Take a far smaller dt, leave it out, or use time='crank-nicolson'."
        )

"""`python -m fdgen`."""

from fdgen.command import main

if __name__ == "__main__":
    raise SystemExit(main())

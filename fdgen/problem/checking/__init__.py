"""From the arguments of `Problem` to a checked `Model`. Start at `validation.py`."""

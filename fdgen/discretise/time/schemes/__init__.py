"""The time schemes, one to a file. Each is listed in `time/catalogue.py`."""

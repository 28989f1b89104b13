"""The back end that results and routes share. Each part reads a circuit by `operations.py`."""

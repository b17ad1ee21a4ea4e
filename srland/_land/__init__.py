"""SR LAND, the paper's method. Start at `algorithm.py`."""

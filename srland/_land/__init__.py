"""SR LAND, the paper's method. Start at `fit.py`."""

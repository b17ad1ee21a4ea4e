"""Whether this checkout gives the same results as an earlier commit. See `__main__.py`."""

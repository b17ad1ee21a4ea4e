"""A head turns answers into targets, says what doubt is, and turns scores into a map. See `head.py`."""

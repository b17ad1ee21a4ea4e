"""From a posterior to any window of a map. Start at `maps.py`."""

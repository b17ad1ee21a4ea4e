"""MultiscaleLand, the default learner. Start at `learner.py`."""

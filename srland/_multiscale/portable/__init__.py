"""Saved predictors, which map scenes that no fit has seen."""

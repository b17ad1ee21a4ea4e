"""A map's accuracy and its classes' areas, from a sample: designs and estimators, on plain arrays."""

"""A map's accuracy and its classes' areas, from a sample: designs and estimators, on plain arrays."""

PRECISION = 0.02  # the ± that is wanted for overall accuracy, unless another is asked for

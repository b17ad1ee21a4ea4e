"""The steps of the methods, in plain Python over the kernels."""

"""Numba kernels: arrays and scalars in, arrays out. Each is serial and releases the GIL."""

"""What a user has before the first answer.

A prior is `given`, and `fitting` makes a `fitted` one of it, in one of two forms. A few answers become more
rows of the Gaussian process. A whole `old_map` becomes a score for each of its classes at each pixel, of
which the process's mean is made. Real answers decide the `trust` in either, and `legends` match the classes.
"""

"""The Gaussian process. It takes views, a matrix of targets and a noise for each row."""

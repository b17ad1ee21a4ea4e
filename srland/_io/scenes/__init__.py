"""Scenes and label rasters in: the steps that all of `formats` and `products` share."""

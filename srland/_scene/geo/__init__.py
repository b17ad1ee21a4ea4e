"""Where a scene lies on Earth, and how another raster is laid over it."""

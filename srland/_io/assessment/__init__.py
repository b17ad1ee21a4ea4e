"""From a map in a file and its reference, which is points or a raster, to the report on that map."""

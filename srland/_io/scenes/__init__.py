"""Scenes and label rasters. A format is one file here, and one entry of `formats.READERS`."""

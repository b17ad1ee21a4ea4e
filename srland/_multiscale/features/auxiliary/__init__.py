"""Views of what comes beside the spectra: extra rasters, and a pretrained backbone."""

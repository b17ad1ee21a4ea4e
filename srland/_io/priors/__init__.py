"""Priors in: `reader` tells what one is, and `maps` and `libraries` read those that srland did not save."""

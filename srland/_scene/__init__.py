"""A user's cube, whatever holds it, and the windows that are read from it."""

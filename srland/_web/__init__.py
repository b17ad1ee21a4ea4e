"""The labelling page: a thin server, and its static files."""

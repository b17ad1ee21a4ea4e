"""Answers in, and queries out. A format is one file here, and an entry in the lists of `formats`."""

"""Answers in, and queries out. A format is one file here, and one entry of `formats.FORMATS`."""

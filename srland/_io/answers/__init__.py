"""Answers in, and queries out: the steps that all of `formats` share."""

"""Maps out: the steps that all of `formats` share."""

"""A trip on the earth: the ground to cross, its files, and the printed sheet."""

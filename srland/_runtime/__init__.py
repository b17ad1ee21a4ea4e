"""How stages run: threads, tiles, where their results are kept, and progress."""

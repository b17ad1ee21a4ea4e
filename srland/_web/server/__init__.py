"""The server: its guard, its routes, and the pictures and JSON that they give."""

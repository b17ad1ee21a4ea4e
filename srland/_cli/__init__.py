"""The `srland` command."""

"""Files: scenes, answers and maps."""

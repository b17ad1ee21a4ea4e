"""Editing the sheet of answers: edits, undo and saving. Nothing here knows of HTTP."""

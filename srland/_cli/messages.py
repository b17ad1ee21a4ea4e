"""Errors and warnings, each as one line."""

import sys

# These are the user's to put right. Any other is a fault of ours, and keeps its traceback.
ERRORS = (ValueError, TypeError, OSError, ImportError, MemoryError)


def say(kind: str, message: object) -> None:
    print(f"srland: {kind}: {' '.join(str(message).split())}", file=sys.stderr)

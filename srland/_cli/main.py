"""The command line: its arguments, and errors as one line."""

import argparse
import sys
from importlib import import_module


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="srland", description="Map a hyperspectral scene from a few labels."
    )
    commands = parser.add_subparsers(dest="command", required=True)
    demo = commands.add_parser("demo", help="map Indian Pines from 100 labels")
    demo.add_argument("-o", "--output", default="srland-demo.png")
    arguments = parser.parse_args(argv)
    try:
        import_module(f".{arguments.command}", __package__).run(arguments)
    except (ValueError, OSError, ImportError) as error:
        print(f"srland: error: {error}", file=sys.stderr)
        return 1
    return 0

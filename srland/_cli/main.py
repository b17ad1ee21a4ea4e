"""The command line: run a command, with errors as one line."""

import gc
import re
import sys
import warnings
from argparse import Namespace
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from typing import Any, NoReturn

from .._optional import require
from .arguments import make_parser

# These are the user's to put right. Any other is a fault of ours, and keeps its traceback.
ERRORS = (ValueError, TypeError, OSError, ImportError, MemoryError)


def say(kind: str, message: object) -> None:
    print(f"srland: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def _cluster(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    client = require("distributed", "dask", "--scheduler").Client(address)
    if not client.nthreads():
        say("warning", f"the cluster at {address} has no worker yet; waiting for one")
    return client


def _compiling(arguments: Namespace, owns_process: bool) -> AbstractContextManager[Any]:
    """For the commands that may need MultiscaleLand's kernels."""
    if not (owns_process and hasattr(arguments, "jobs")) or getattr(arguments, "method", None) == "srland":
        return nullcontext()
    return import_module(".first_run", __package__).compiling_on_two_cores(arguments.jobs)


def command() -> NoReturn:
    """The entry point. It owns the process, so it can spare the garbage collector its imported modules."""
    gc.set_threshold(100_000)
    status = main(owns_process=True)
    gc.freeze()
    sys.exit(status)


def main(argv: list[str] | None = None, owns_process: bool = False) -> int:
    # argparse would take a value such as -3.4e38 for a flag.
    words = "\0".join(sys.argv[1:] if argv is None else argv)
    words = re.sub("(--nodata|--start|--end|--bounds)\0-(?!-)", r"\1=-", words)
    parser = make_parser()
    arguments = parser.parse_args(words.split("\0") if words else [])
    results = ["output", "probabilities", "departures", "interval", "suspects"]
    results += ["save_classifier", "save_predictor"]
    if arguments.command in ("classify", "regress") and not any(
        getattr(arguments, name, None) for name in results
    ):
        parser.error("the following arguments are required: -o/--output, or another output")
    if arguments.command == "evaluate" and bool(arguments.truth) == bool(arguments.labels):
        parser.error("one of --truth and --labels is required, but not both")
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("default", UserWarning)
        warnings.showwarning = lambda message, *_, **__: say("warning", message)
        try:
            with _cluster(getattr(arguments, "scheduler", None)), _compiling(arguments, owns_process):
                inputs = import_module(".inputs", __package__)
                inputs.match_patterns(arguments)
                inputs.name_quantities(arguments)
                import_module(f".{arguments.command}", __package__).run(arguments)
        except ERRORS as error:
            say("error", error)
            return 1
        except KeyboardInterrupt:
            say("error", "interrupted")
            return 130
    return 0

"""The first map after an install compiles the kernels. Numba does that on one core, so a process helps."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

from numba.core import event

from .._runtime.threads import thread_count


class _Helper(event.Listener):
    """It starts when the first kernel turns out not to be in the cache."""

    process: subprocess.Popen[bytes] | None = None

    def on_start(self, _: Any) -> None:
        if self.process is None:
            command = [sys.executable, "-P", "-m", "srland._kernels.precompile"]
            quiet = subprocess.DEVNULL
            with suppress(OSError):
                self.process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)

    def on_end(self, _: Any) -> None:
        pass


@contextmanager
def compiling_on_two_cores(n_jobs: int | None) -> Iterator[None]:
    """Only a command may do this. In another program, `sys.executable` may be that program."""
    helper = _Helper()
    try:
        with event.install_listener("numba:compile", helper) if thread_count(n_jobs) > 1 else nullcontext():
            yield
    finally:
        if helper.process:
            helper.process.kill()
            helper.process.wait()

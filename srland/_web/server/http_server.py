"""Serve the page on the loopback address, beside the thread that fits."""

import asyncio
import os
import secrets
import socket
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import uvicorn

from .guard import Guard
from .routes import application
from .state import PageState

HOST = "127.0.0.1"
USUAL_PORT = 8765
_FAILURE_WAIT = 3  # seconds, for a page to learn why the server stops


def _listen(port: int | None) -> socket.socket:
    if port is None:
        with suppress(OSError):
            return _listen(USUAL_PORT)
    try:
        listener = socket.create_server((HOST, port or 0))
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else error
        raise OSError(
            f"cannot listen on port {port}: {reason}; choose another --port, or port in Python"
        ) from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Or a small reply may wait 40 ms.
    return listener


def _serve(server: uvicorn.Server, listener: socket.socket) -> None:
    """Not by the server's own `run`, which may set a policy for every loop, such as a notebook's.

    Windows' usual loop would print a traceback whenever a browser drops a connection.
    """
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(server.serve([listener]))


@contextmanager
def serving(
    page_state: PageState, port: int | None, with_browser: bool, in_notebook: bool = False
) -> Iterator[str]:
    """Gives the page's address. If the block fails, the page is told why."""
    token = secrets.token_urlsafe(24)
    guard = Guard(application(page_state, token), token, in_notebook)
    options = {"lifespan": "off", "ws": "none", "proxy_headers": False, "timeout_graceful_shutdown": 2}
    server = uvicorn.Server(uvicorn.Config(guard, log_config=None, log_level="error", **options))  # type: ignore[arg-type]
    with _listen(port) as listener:
        root = f"http://{HOST}:{listener.getsockname()[1]}"
        thread = threading.Thread(target=_serve, args=(server, listener), daemon=True)
        thread.start()
        if with_browser:  # Some browsers keep the call waiting until they close.
            threading.Thread(target=webbrowser.open, args=(f"{root}/{guard.ticket}",), daemon=True).start()
        try:
            yield f"{root}/{token}/"
        except Exception as error:
            page_state.failure = str(error) or type(error).__name__
            page_state.failure_seen.wait(_FAILURE_WAIT)
            raise
        finally:
            server.should_exit = True
            thread.join(5)

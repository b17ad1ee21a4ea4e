"""Who may use the server: only a page that came from its own secret address, on this machine."""

import re
import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MOST_BYTES = 2**16  # of a request's body
# With any port, since an SSH tunnel may have another.
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.IGNORECASE)
_POLICY = "default-src 'self'; img-src 'self' blob: data:; base-uri 'none'; form-action 'none'"
# Jupyter on this machine, and VS Code, whose schemes no web page can have.
_NOTEBOOKS = (
    "http://127.0.0.1:* http://localhost:* https://127.0.0.1:* https://localhost:* "
    "vscode-webview: vscode-file:"
)
_HEADERS = {
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "x-dns-prefetch-control": "off",  # A link to an outside map must cause no traffic until it is clicked.
}


class Guard:
    """The token is the first part of every path, so no cookie carries it to other servers on the machine.

    Other users can read a browser's command line. So the browser is started on `ticket`, which works once.
    """

    def __init__(self, app: ASGIApp, token: str, in_notebook: bool = False) -> None:
        ancestors = _NOTEBOOKS if in_notebook else "'none'"
        self._headers = _HEADERS | {"content-security-policy": f"{_POLICY}; frame-ancestors {ancestors}"}
        self.app = app
        self.token = token
        self.ticket: str | None = secrets.token_urlsafe(24)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(self._headers)
                headers.setdefault("cache-control", "no-store")
            await send(message)

        await (self._interception(scope) or self.app)(scope, receive, send_guarded)

    def _interception(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        secret = scope["path"][1:].partition("/")[0].encode(errors="replace")
        host = headers.get("host", "")
        if not _LOOPBACK.fullmatch(host) or headers.get("origin", f"http://{host}") != f"http://{host}":
            return PlainTextResponse("srland answers only its own page, at 127.0.0.1 or localhost.", 403)
        if self.ticket and secrets.compare_digest(secret, self.ticket.encode()):
            self.ticket = None
            return RedirectResponse(f"/{self.token}/", 303)
        if not secrets.compare_digest(secret, self.token.encode()):
            return PlainTextResponse("Open the whole address that srland printed.", 403)
        length = headers.get("content-length", "0")
        has_length = "transfer-encoding" not in headers and re.fullmatch(r"[0-9]{1,9}", length)
        if not has_length or int(length) > MOST_BYTES:
            return PlainTextResponse(f"A request must give its length, of at most {MOST_BYTES} bytes.", 413)
        return None

"""A folder served on the loopback address, by a process of its own since GDAL holds the interpreter."""

import re
import subprocess
import sys
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit


class Handler(BaseHTTPRequestHandler):
    """A file `fault` holds a kind of failure, how many requests get it, and the first byte that it hits.

    A file `header` holds one that every request must have. A first folder of 32 hexadecimal digits is
    passed over.
    """

    def log_message(self, *_):
        pass

    def do_HEAD(self):
        self.do_GET()

    def _fault(self, end):
        kind, count, first = Path("fault").read_text().split() if Path("fault").exists() else ("", 0, 0)
        if int(count) > 0 and int(first) < end and (self.command == "GET" or first == "0"):
            Path("fault").write_text(f"{kind} {int(count) - 1} {first}")
            return kind
        return None

    def do_GET(self):
        address = urlsplit(self.path)
        path = Path(re.sub(r"^/([0-9a-f]{32}/)?", "", unquote(address.path)))
        if path.name.startswith("private") and address.query != "sig=s3cr//et&a=1":
            return self.send_error(403)
        if Path("header").exists():
            key, _, value = Path("header").read_text().partition(": ")
            if self.headers.get(key) != value:
                return self.send_error(401)
        if not path.is_file():
            return self.send_error(404)
        content = path.read_bytes()
        span = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
        start, end = (int(span[1]), min(int(span[2]) + 1, len(content))) if span else (0, len(content))
        if (fault := self._fault(end)) and fault.isdigit():
            return self.send_error(int(fault))
        self.send_response(206 if span else 200)
        self.send_header("Accept-Ranges", "bytes")
        self.send_header("Content-Length", str(end - start))
        if span:
            self.send_header("Content-Range", f"bytes {start}-{end - 1}/{len(content)}")
        self.end_headers()
        if self.command == "GET":
            with open("sent", "a") as log:
                log.write(f"{end - start}\n")
            self.wfile.write(content[start : (start + end) // 2 if fault else end])


@contextmanager
def served(folder):
    with subprocess.Popen(
        [sys.executable, __file__], cwd=folder, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield f"http://127.0.0.1:{int(process.stdout.readline())}"
        finally:
            process.kill()


if __name__ == "__main__":
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    print(server.server_port, flush=True)
    server.serve_forever()

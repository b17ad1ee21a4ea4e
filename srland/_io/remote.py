"""Addresses that GDAL reads, such as https:// and s3://. Their tokens stay out of messages and files."""

import os
import re
from collections.abc import Container
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from .._runtime.atomic import PathLike, check_local

_ADDRESS = re.compile(r"(?i)[a-z][a-z\d+]+://|/vsi\w+[/?]")
_ON_SERVER = re.compile(r"://|/vsi(curl|s3|gs|az|adls|oss|swift|webhdfs|hdfs)")
# A user and a password. That may hold any character unescaped, and then is told from a port by its letters.
_LOGIN = r"(?<=://)(?:[^/@\s:\[]*:(?!\d*(?:[/?#]|$))[^@\s]*@)?(?:[^/?#\s]*@)?"
_SECRETS = re.compile(rf"{_LOGIN}(?<=@)|[?#].*", re.DOTALL)
# Unless the user has set them. A sidecar that is asked for by name needs no listing of its folder.
_OPTIONS = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "TRUE",
    "GDAL_HTTP_CONNECTTIMEOUT": "30",
    "GDAL_HTTP_LOW_SPEED_LIMIT": "1",
    "GDAL_HTTP_LOW_SPEED_TIME": "60",
    "GDAL_ERROR_ON_LIBJPEG_WARNING": "TRUE",
}


def is_on_server(name: object) -> bool:
    """For one of GDAL's names, which may be a member of an archive or one array of a file."""
    return isinstance(name, str) and _ON_SERVER.search(name) is not None


def shown(address: str) -> str:
    """Without its query, user and password. GDAL's own form keeps the address in its query."""
    inner = re.match(r"/vsi\w+\?(?:.*&)?url=([^&]*)", address)
    return _SECRETS.sub("", unquote(inner[1]) if inner else address)


def scrubbed(text: str, address: str) -> str:
    """GDAL's message about an address, with no secret of it or of any that it led to."""
    secrets = [secret for form in (address, unquote(address)) for secret in _SECRETS.findall(form)]
    for secret in sorted({*secrets, *map(unquote, secrets)}, key=len, reverse=True):
        text = text.replace(secret, "")
    return re.sub(rf"(?<=\S)\?[^\s'\"]*=[^\s'\"]*|{_LOGIN}", "", text)


def options_for(address: str, given: Container[str]) -> dict[str, str]:
    """`given` are those that the caller has set in Python."""
    options = dict(_OPTIONS)
    if re.search(r"(?i)\.tiff?$", shown(address)):
        options["GDAL_DISABLE_READDIR_ON_OPEN"] = "EMPTY_DIR"
    options = {name: value for name, value in options.items() if name not in os.environ and name not in given}
    return options | {"GDAL_NUM_THREADS": "1"}  # The failures of JPEG 2000's other threads are lost.


class Address(type(Path())):  # type: ignore[misc]
    """It passes for the path of a file that is not on this machine, and prints with no secret."""

    whole = ""  # for GDAL

    def __str__(self) -> str:
        return shown(self.whole) or super().__str__()

    def __reduce__(self) -> tuple[Any, ...]:
        return as_path, (self.whole or str(self),)

    def __eq__(self, other: object) -> bool:
        return self.whole == getattr(other, "whole", "") and super().__eq__(other)

    def __hash__(self) -> int:
        return hash(str(self))

    def absolute(self) -> "Address":
        return self


def as_path(path: PathLike) -> Path:
    """`Path` would make one slash of an address's two."""
    if isinstance(path, Address):
        return path
    text = os.fspath(path)
    if not _ADDRESS.match(text):
        return check_local(path)
    if text.lower().startswith("file://"):
        from urllib.request import url2pathname  # It is slow to import, and every command comes here.

        return Path(url2pathname(urlsplit(text).path))
    address = Address(shown(text))
    address.whole = text
    return address

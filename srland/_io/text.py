"""Text as editors and spreadsheets save it."""

import codecs
import math
import re
from pathlib import Path

from .._checks import warn

_UNICODE = ("utf_8", "utf_16", "utf_32")  # The last two only with a byte-order mark.
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
# Full-width letters, digits and signs, and half-width kana. Other compatibility forms, such as m², stay.
_DECLARATION = r"""\A\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)["'][^>]*>"""
# Windows writes these wider code pages under the names of the narrower ones.
_WIDER = {"gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932", "euc-kr": "cp949", "big5": "cp950"}
_GUARDED = r"[=+\-@\d.]"


def check_bytes(path: Path, size: int, most: int, kind: str) -> None:
    if size > most:
        raise ValueError(
            f"{path} is too large: it holds {size / 2**20:.0f} MiB, and the limit for {kind} is "
            f"{most >> 20} MiB"
        )


def _recognised(raw: bytes, path: Path, code_page: str | None, quiet: bool) -> str:
    """As Unicode if it is valid, and otherwise in `code_page` or Windows-1252.

    The library ranks encodings by how much a sample looks like prose, which a sheet does not: that misread
    one short sheet in a hundred. So no sample is too odd, and it is of one byte, which leaves validity to
    decide. Only UTF-16 with no mark needs a real sample, as nearly any bytes are valid in it. It is
    a candidate only where NULs are many.
    """
    from charset_normalizer import from_bytes

    # Latin-1 has the five bytes that Windows-1252 lacks.
    code_pages = [code_page] if code_page else ["cp1252", "latin_1"]
    start = raw[:400].rstrip(b"\0")
    unmarked = ["utf_16_le", "utf_16_be"] if start.count(0) > len(start) / 8 else []
    match = from_bytes(
        raw,
        cp_isolation=[*_UNICODE, *unmarked, *code_pages],
        steps=1,
        chunk_size=512 if unmarked else 1,
        threshold=math.inf,
        preemptive_behaviour=False,
    ).best()
    if match is None:
        raise ValueError(f"{path} is neither Unicode nor valid {code_page}")
    if not (match.encoding.startswith("utf") or code_page or quiet):
        warn(f"{path} is not Unicode, so it is read as Windows-1252; if names look wrong, give its encoding")
    return str(match)


def decode(
    raw: bytes, path: Path, encoding: str | None = None, quiet: bool = False, code_page: str | None = None
) -> str:
    """The text, with plain line ends. `encoding` is what it is known to be in, and `code_page` may be.

    A byte-order mark outranks `encoding`, since a sheet is saved with one whatever it was read in.
    """
    try:
        if encoding and not raw.startswith(_MARKS):
            text = raw.decode(encoding)
        else:
            text = _recognised(raw, path, code_page and codecs.lookup(code_page).name, quiet)
    except LookupError as error:
        name = encoding or code_page
        raise ValueError(f"the encoding {name!r} is unknown; try cp1250, cp1251 or cp932") from error
    except UnicodeDecodeError as error:
        raise ValueError(f"{path} is not valid {encoding}: {error.reason} at byte {error.start}") from error
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a\0")


def xml_as_utf8(raw: bytes, path: Path, code_page: str | None) -> bytes:
    """A declared code page holds. A claim of Unicode may be false, so the bytes decide that."""
    declared = re.match(_DECLARATION, raw[:400].decode("latin-1"))
    encoding = None
    if declared and not declared[1].lower().startswith(("utf", "unicode")):
        encoding = _WIDER.get(declared[1].lower(), declared[1])
    text = re.sub(r"\A\s*<\?xml[^>]*>", "", decode(raw, path, encoding, code_page=code_page))
    return f'<?xml version="1.0" encoding="UTF-8"?>{text}'.encode()


def as_cell(text: str) -> str:
    """Guarded with an apostrophe if a spreadsheet would take it for a formula, a number or a date."""
    return f"'{text}" if re.match(_GUARDED, text) else text


def from_cell(text: str) -> str:
    return text[1:] if re.match(f"'{_GUARDED}", text) else text

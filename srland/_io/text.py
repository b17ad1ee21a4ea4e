"""Text as editors and spreadsheets save it."""

import codecs
import re
import unicodedata
from pathlib import Path

from .._checks import warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Full-width letters, digits and signs, and half-width kana. Other compatibility forms, such as m², stay.
_WIDTH_FORMS = re.compile("[\uff00-\uffee]+")
_WESTERN = {code: bytes([code]).decode("cp1252", "ignore") or chr(code) for code in range(256)}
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


def warn_of_guess(path: Path) -> None:
    warn(f"{path} is not Unicode, so it is read as Windows-1252; if names look wrong, give its encoding")


def as_western(raw: bytes) -> str:
    return raw.decode("latin-1").translate(_WESTERN)


def decode(raw: bytes, path: Path, encoding: str | None = None, quiet: bool = False) -> str:
    """By byte-order mark, or as `encoding`, or as Unicode if it is valid, or else as Windows-1252."""
    known = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding)
    if known is None and raw[:400].count(0) > len(raw[:400]) / 4:
        known = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(known or "utf-8")
    except LookupError as error:
        raise ValueError(f"the encoding {known!r} is unknown; try cp1250, cp1251 or cp932") from error
    except UnicodeDecodeError as error:
        if known:
            raise ValueError(f"{path} is not valid {known}: {error.reason} at byte {error.start}") from error
        loose = raw.decode("utf-8", "replace")
        if not quiet and len(re.findall(r"[^\x00-\x7f\ufffd]", loose)) > 2 * loose.count("\ufffd"):
            line = raw.count(b"\n", 0, error.start) + 1
            raise ValueError(
                f"{path} line {line} is not UTF-8 as the rest is; retype it, or give the encoding"
            ) from error
        if not quiet:
            warn_of_guess(path)
        text = as_western(raw)
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a\0")


def xml_as_utf8(raw: bytes, path: Path, encoding: str | None) -> bytes:
    """A declared code page holds. A claim of Unicode may be false, so the bytes decide that."""
    declared = re.match(_DECLARATION, raw[:400].decode("latin-1"))
    if declared and not declared[1].lower().startswith(("utf", "unicode")):
        encoding = _WIDER.get(declared[1].lower(), declared[1])
    elif 0 in raw[:400] or raw.decode(errors="ignore").encode() == raw:
        encoding = None
    text = re.sub(r"\A\s*<\?xml[^>]*>", "", decode(raw, path, encoding))
    return f'<?xml version="1.0" encoding="UTF-8"?>{text}'.encode()


def tidy(text: str) -> str:
    """On one line, with single spaces and nothing invisible."""
    if text.isascii() and text.isprintable():
        return " ".join(text.split())
    text = _WIDTH_FORMS.sub(lambda run: unicodedata.normalize("NFKC", run[0]), text)
    spaced = " ".join(unicodedata.normalize("NFC", text).split())
    return "".join(
        letter for letter in spaced if unicodedata.category(letter) not in ("Cc", "Cf", "Cs")
    ).strip()


def name_key(name: str) -> str:
    """What is left of a class name without its case and spaces."""
    return tidy(name).casefold().replace(" ", "")


def as_cell(text: str) -> str:
    """Guarded with an apostrophe if a spreadsheet would take it for a formula, a number or a date."""
    return f"'{text}" if re.match(_GUARDED, text) else text


def from_cell(text: str) -> str:
    return text[1:] if re.match(f"'{_GUARDED}", text) else text

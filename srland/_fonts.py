"""Users' own words in a picture, in whatever script."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

from ._checks import warn
from ._optional import require


@lru_cache(64)
def _fonts_for(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """The installed font families that have these letters, and the letters that none has."""
    fonts = require("matplotlib.font_manager", "plot", "drawing")
    families = []
    known = {entry.fname for entry in fonts.fontManager.ttflist}
    # Matplotlib lists the system's fonts once, and so misses any that were installed since.
    for file in [*sorted(known), *sorted(set(fonts.findSystemFonts()) - known)]:
        with suppress(OSError, RuntimeError):  # Some are only bitmaps.
            font = fonts.get_font(file)
            covered = {letter for letter in letters if font.get_char_index(ord(letter))}
            if covered and "lastresort" not in font.family_name.lower().replace(" ", ""):
                if file not in known:
                    fonts.fontManager.addfont(file)
                families.append(font.family_name)
                letters -= covered
    return families, letters


def as_written(texts: list[str]) -> tuple[list[str], dict[str, Any]]:
    """The texts, and Matplotlib's options for them. A letter that no font has is spelt as its number."""
    fonts = require("matplotlib.font_manager", "plot", "drawing")
    usual = fonts.FontProperties()
    font = fonts.get_font(fonts.findfont(usual))
    others = frozenset(
        char for char in "".join(texts) if char.isprintable() and not font.get_char_index(ord(char))
    )
    families, lacking = _fonts_for(others) if others else ([], others)
    if lacking:
        warn(
            f"no installed font has the letters {''.join(sorted(lacking)[:10])}, so the picture gives their "
            "numbers; install one, such as Noto"
        )
    spelt = [text.translate({ord(char): f"<U+{ord(char):04X}>" for char in lacking}) for text in texts]
    return spelt, {"parse_math": False, "fontfamily": [*usual.get_family(), *families]}

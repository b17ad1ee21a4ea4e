"""Users' own words in a picture, in whatever script."""

from functools import lru_cache
from typing import Any

from ._checks import warn
from ._optional import require


@lru_cache(64)
def _fonts_for(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """The installed families that have these letters, which the usual font lacks, and any that none has."""
    fonts, families = require("matplotlib.font_manager", "plot", "drawing"), list[str]()
    known = {it.fname for it in fonts.fontManager.ttflist}
    # Matplotlib lists the system's fonts once, and so misses any that were installed since.
    for file in [*sorted(known), *sorted(set(fonts.findSystemFonts()) - known)]:
        try:
            font = fonts.get_font(file)
            found = {it for it in letters if font.get_char_index(ord(it))}
            if found and "lastresort" not in font.family_name.lower().replace(" ", ""):
                if file not in known:
                    fonts.fontManager.addfont(file)
                families, letters = [*families, font.family_name], letters - found
        except (OSError, RuntimeError):  # Some are only bitmaps.
            continue
    return families, letters


def as_written(texts: list[str]) -> tuple[list[str], dict[str, Any]]:
    """The texts, and Matplotlib's options for them. A letter that no font has is spelt as its number."""
    fonts = require("matplotlib.font_manager", "plot", "drawing")
    usual = fonts.FontProperties()
    font = fonts.get_font(fonts.findfont(usual))
    others = frozenset(it for it in "".join(texts) if it.isprintable() and not font.get_char_index(ord(it)))
    families, lacking = _fonts_for(others) if others else ([], others)
    if lacking:
        warn(
            f"no installed font has the letters {''.join(sorted(lacking)[:10])}, so the picture gives their "
            "numbers; install one, such as Noto"
        )
    spelt = [text.translate({ord(it): f"<U+{ord(it):04X}>" for it in lacking}) for text in texts]
    return spelt, {"parse_math": False, "fontfamily": [*usual.get_family(), *families]}

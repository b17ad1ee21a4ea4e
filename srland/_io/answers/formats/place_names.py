"""The names and notes of places, less what a device or a program put there by itself."""

import html
import re
from collections import Counter
from collections.abc import Sequence

from ...._wording import tidy

# Google Earth and its like call a new shape "untitled", in the user's language.
_UNTITLED = (
    r"\b(untitled|unnamed|unbenannt\w*|ohne (titel|namen)|sin (t[ií]tulo|nombre)|sans (titre|nom)"
    r"|senza (titolo|nome)|sem (t[ií]tulo|nome)|sense títol|fără (titlu|nume)|naamloo?[sz]e?"
    r"|zonder (titel|naam)|bez (tytułu|nazwy|n[áa]zvu|naslova)"
    r"|namnlös\w*|unavngive[nt]|u[dt]en (titt?el|navn)|nimetön|névtelen"
    r"|başlıksız|adsız|tanpa (judul|nama|tajuk)|không (có )?(tiêu đề|tên)|chưa đặt tên|χωρίς (τίτλο|όνομα)"
    r"|без (названия|имени|назви|заглавие|име)|(بلا|بدون) (عنوان|اسم)|ללא (שם|כותרת))\b"
    r"|未命名|[无無][标標]?[题題]|名称未設定|제목 ?없[는음]|ไม่มีชื่อ|शीर्षक ?(रहित|हीन)"
)
# Or they name its kind, often with a count.
_KIND = (
    r"(new )?(placemark|waypoint|wpt?|point|polygon[eo]?|pol[ií]gono|pun[kt]t?o?|ponto|wegpunkt"
    r"|ortsmarke|repère|точка|метка|многоугольник)[ _#-]*\d*"
    r"|(lin[ie]e?|línea|path|pin|marker|marcador|点|ポイント)[ _#-]*\d+|dropped pin"
)
_HIDDEN = r"(?is)<(script|style|title)\b[^<>]*>.*?(</\1>|\Z)|<!--.*?(-->|\Z)"
_TAG = r"(?i)</?([a-z][a-z\d]*)(\s[^<>]*)?/?>"
_ENTITY = r"&#?\w+;"
_BREAKS = ("br", "div", "p", "li", "td", "th")


def plain_text(note: str) -> str:
    """What a note in HTML shows."""
    text = re.sub(_TAG, lambda tag: " " if tag[1].lower() in _BREAKS else "", re.sub(_HIDDEN, "", note))
    text = re.sub(_ENTITY, lambda entity: html.unescape(entity[0]), text)
    return note.strip() if text == note else tidy(text)


def _running_numbers(names: Sequence[str], among_words: bool) -> set[str]:
    """A GPS counts 098, 099, 100. A class may be 311 too, but then it is repeated, or among its like."""
    counts = Counter(name for name in names if re.fullmatch(r"[0-9]{3,9}|0[0-9]", name))
    lone = {name for name, count in counts.items() if count == 1}
    if padded := {name for name in counts if name.startswith("0")}:
        return padded | lone
    if lone != set(counts):
        return set()
    numbers = set(map(int, counts))
    return lone if among_words else {name for name in lone if {int(name) - 1, int(name) + 1} & numbers}


def automatic_names(names: Sequence[str], are_queries: bool) -> set[str]:
    """Those that nobody typed. A query that was renamed may well have a class's number."""
    untitled = {name for name in names if re.search(rf"(?i){_UNTITLED}|^({_KIND})$", tidy(name))}
    has_words = any(name and name not in untitled and not name.isdigit() for name in names)
    return {"", *untitled, *_running_numbers(names, has_words and not are_queries)}


def numbered_twins(names: Sequence[str]) -> list[str]:
    """Names such as "water 1" and "water 2", which are used once each and so may only count places."""
    once = [name for name, count in Counter(names).items() if count == 1]
    matches = (re.fullmatch(r"(.*[^\W\d_])[ _#-]*\d+", name) for name in once)
    stems = {match[0]: match[1] for match in matches if match}
    counts = Counter(stems.values())
    return [name for name, stem in stems.items() if counts[stem] > 1]

"""A colour for each class, by its name or else its id, the same in every picture and file."""

import colorsys
import math
import re
from collections.abc import Callable, Collection, Mapping

Color = tuple[int, int, int]
Palette = Callable[[int], Color]

_BY_ID = bytes.fromhex(
    "000000 1f77b4 ff7f0e 2ca02c d62728 9467bd 8c564b e377c2 17becf bcbd22 aec7e8 "
    "ffbb78 98df8a 393b79 c5b0d5 00594c 7f7f7f ffe119 9edae5 7b0041 ff9896"
)
# The shades that suit each kind of ground, best first, and the words for it.
_KINDS = {
    "1f5fe0 7fc4f5 0b2a78": "water waterbody lake river sea ocean pond reservoir stream canal lagoon flood",
    "146b2a 3d9a3a 0a3a1e 6b7d1f": "forest wood woodland tree conifer coniferous deciduous broadleaf "
    "evergreen orchard plantation",
    "8fd14f c9e89a 55b56a": "grass grassland meadow pasture lawn vegetation rangeland",
    "f2cf3d e09c1f f7eca0": "crop cropland farmland arable agriculture agricultural",
    "a39a2e c9bd6e 70691c": "shrub shrubland scrub bush heath heathland",
    "1fa8a0 86d9c6 11655f": "wetland marsh swamp bog fen mangrove reed",
    "d92b2b f08a78 8c1420": "building built builtup urban roof house settlement residential industrial",
    "8a8a8a 4a4a4f bdbdbd": "road street highway asphalt pavement paved concrete impervious railway parking",
    "b98a55 e8d0a0 7a5230": "soil bare bareland barren sand beach desert dune rock fallow",
    "f4f8ff cfdcea": "snow ice glacier cloud",
    "2b2b33 4f3a45": "shadow burn burnt burned",
}
_NEGATION = re.compile(r"\b(no|not|non|except|without)\b")
_ALIKE = 60  # Colours that are nearer than this, in red, green and blue, could be taken for each other.
_MOST_TRIED = 50


def class_color(value: int) -> Color:
    """By its id. 0, no class, is black."""
    if 3 * value < len(_BY_ID):
        red, green, blue = _BY_ID[3 * value : 3 * value + 3]
    else:  # Steps of the golden ratio keep neighbouring ids far apart in hue.
        shade = colorsys.hsv_to_rgb(
            value * 0.618034 % 1, 0.45 + 0.25 * (value % 3), 0.95 - 0.25 * (value % 2)
        )
        red, green, blue = (round(255 * part) for part in shade)
    return red, green, blue


def from_hex(digits: str) -> Color:
    red, green, blue = bytes.fromhex(digits.removeprefix("#"))
    return red, green, blue


def _varied(digits: str) -> list[Color]:
    """These shades, and for when they run out, a lighter and a darker one of each."""
    shades = [from_hex(it) for it in digits.split()]
    mixes = ((*((2 * part + end) // 3 for part in it),) for end in (255, 0) for it in shades)
    return shades + [(red, green, blue) for red, green, blue in mixes]


_SHADES = {word: _varied(shades) for shades, words in _KINDS.items() for word in words.split()}


def _shades(name: str) -> list[Color]:
    """By the last word that is known, so that a forest road is a road."""
    text = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))
    forms = (form for it in text.split()[::-1] for form in (it, it.removesuffix("s"), it.removesuffix("es")))
    word = None if _NEGATION.search(text) else next((it for it in forms if it in _SHADES), None)
    return [] if word is None else _SHADES[word]


def suited(name: str, color: Color) -> bool:
    return color in _shades(name)


def is_automatic(color: Color) -> bool:
    """Whether it is one that srland gives, and so was hardly picked by hand."""
    return any(color in it for it in _SHADES.values()) or color in map(class_color, range(1, 1300))


def _stands_out(color: Color, others: Collection[Color], margin: float = 1) -> bool:
    return all(math.dist(color, it) >= margin * _ALIKE for it in others)


def fitting_color(name: str, taken: Collection[Color]) -> Color | None:
    """One that suits the name and is not taken, if there is any."""
    free = [it for it in _shades(name) if it not in taken]
    return next((it for it in free if _stands_out(it, taken)), next(iter(free), None))


def plain_color(value: int, fitting: Collection[Color], others: Collection[Color] = ()) -> Color:
    """That of its id, unless it looks like one of the `fitting`. It then keeps clear of the `others` too."""
    if not value or _stands_out(class_color(value), fitting):
        return class_color(value)
    options = [class_color(value + step * len(_BY_ID) // 3) for step in range(1, _MOST_TRIED)]
    return next((it for it in options if _stands_out(it, fitting, 2) and _stands_out(it, others)), options[0])


def palette(names: Mapping[int, str] | None, chosen: Mapping[int, Color] | None = None) -> Palette:
    """`chosen` colours stay. It goes by the names alone, so maps that lack some classes still agree."""
    named, fitting = sorted((names or {}).items()), dict[int, Color]()
    for value, name in named:
        if value and (color := fitting_color(str(name), fitting.values())):
            fitting[value] = color
    colors = dict(fitting)
    for value in (it for it, _ in named if it not in fitting):
        colors[value] = plain_color(value, fitting.values(), colors.values())
    colors.update(chosen or {})
    return lambda value: colors.get(value) or plain_color(value, fitting.values())

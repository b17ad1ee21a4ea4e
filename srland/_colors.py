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
_NEGATIONS = {"no", "not", "non", "except", "without"}
_ALIKE = 60  # Colours that are nearer than this, in red, green and blue, could be taken for each other.
_MOST_TRIED = 50


def class_color(value: int) -> Color:
    """By its id. 0, no class, is black."""
    if 3 * value < len(_BY_ID):
        red, green, blue = _BY_ID[3 * value : 3 * value + 3]
    else:  # Steps of the golden ratio keep neighbouring ids far apart in hue.
        hue = value * 0.618034 % 1
        shade = colorsys.hsv_to_rgb(hue, 0.45 + 0.25 * (value % 3), 0.95 - 0.25 * (value % 2))
        red, green, blue = (round(255 * part) for part in shade)
    return red, green, blue


def from_hex(digits: str) -> Color:
    red, green, blue = bytes.fromhex(digits.removeprefix("#"))
    return red, green, blue


def as_hex(color: Color) -> str:
    return f"#{bytes(color).hex()}"


def _mixed(color: Color, grey: int) -> Color:
    red, green, blue = ((2 * part + grey) // 3 for part in color)
    return red, green, blue


def _varied(codes: str) -> list[Color]:
    """These shades, and for when they run out, a lighter and a darker one of each."""
    shades = [from_hex(digits) for digits in codes.split()]
    return shades + [_mixed(shade, grey) for grey in (255, 0) for shade in shades]


_SHADES = {word: _varied(shades) for shades, words in _KINDS.items() for word in words.split()}


def _shades(name: str) -> list[Color]:
    """By the last word that is known, so that a forest road is a road."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())
    if _NEGATIONS.isdisjoint(words):
        for word in reversed(words):
            for form in (word, word.removesuffix("s"), word.removesuffix("es")):
                if form in _SHADES:
                    return _SHADES[form]
    return []


def suited(name: str, color: Color) -> bool:
    return color in _shades(name)


def is_automatic(color: Color) -> bool:
    """Whether it is one that srland gives, and so was hardly picked by hand."""
    return any(color in shades for shades in _SHADES.values()) or color in map(class_color, range(1, 1300))


def _stands_out(color: Color, others: Collection[Color], margin: float = 1) -> bool:
    return all(math.dist(color, other) >= margin * _ALIKE for other in others)


def fitting_color(name: str, taken: Collection[Color]) -> Color | None:
    """One that suits the name and is not taken, if there is any."""
    free = [shade for shade in _shades(name) if shade not in taken]
    return next((shade for shade in free if _stands_out(shade, taken)), next(iter(free), None))


def plain_color(value: int, fitting: Collection[Color], others: Collection[Color] = ()) -> Color:
    """That of its id, unless it looks like one of the `fitting`. It then keeps clear of the `others` too."""
    if not value or _stands_out(class_color(value), fitting):
        return class_color(value)
    options = [class_color(value + step * len(_BY_ID) // 3) for step in range(1, _MOST_TRIED)]
    clear = (color for color in options if _stands_out(color, fitting, 2) and _stands_out(color, others))
    return next(clear, options[0])


def is_grey(color: Color) -> bool:
    """Whether it could be taken for the scene, which turns grey under the page's map."""
    return max(color) - min(color) < 30 and 60 < sum(color) / 3 < 215


def distinct_color(taken: Collection[Color]) -> Color:
    """One that is not grey, suggests no kind of ground, and is as unlike the `taken` as can be found."""
    suggestive = [from_hex(shades.split()[0]) for shades in _KINDS]
    colors = (class_color(value) for value in range(1, _MOST_TRIED + 2 * len(taken)))
    options = [color for color in colors if not is_grey(color) and _stands_out(color, suggestive)]

    def clearance(color: Color) -> float:
        return min([1.5 * _ALIKE, *(math.dist(color, other) for other in taken)])

    return max(options, key=clearance)


def palette(names: Mapping[int, str] | None, chosen: Mapping[int, Color] | None = None) -> Palette:
    """`chosen` colours stay. It goes by the names alone, so maps that lack some classes still agree."""
    named = sorted((names or {}).items())
    fitting = dict[int, Color]()
    for value, name in named:
        if value and (color := fitting_color(str(name), fitting.values())):
            fitting[value] = color
    colors = dict(fitting)
    for value, _ in named:
        if value not in fitting:
            colors[value] = plain_color(value, fitting.values(), colors.values())
    colors.update(chosen or {})
    return lambda value: colors.get(value) or plain_color(value, fitting.values())

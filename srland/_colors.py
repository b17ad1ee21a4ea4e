"""One colour for each class id, the same in every picture and file."""

import colorsys

_PALETTE = bytes.fromhex(
    "000000 1f77b4 ff7f0e 2ca02c d62728 9467bd 8c564b e377c2 17becf bcbd22 aec7e8 "
    "ffbb78 98df8a 393b79 c5b0d5 00594c 7f7f7f ffe119 9edae5 7b0041 ff9896"
)


def class_color(value: int) -> tuple[int, int, int]:
    """Red, green and blue. 0, no class, is black."""
    if 3 * value < len(_PALETTE):
        red, green, blue = _PALETTE[3 * value : 3 * value + 3]
    else:  # Steps of the golden ratio keep neighbouring ids far apart in hue.
        shade = colorsys.hsv_to_rgb(
            value * 0.618034 % 1, 0.45 + 0.25 * (value % 3), 0.95 - 0.25 * (value % 2)
        )
        red, green, blue = (round(255 * part) for part in shade)
    return red, green, blue

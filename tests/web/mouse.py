"""What a user does with the mouse on the usual scene of 24 by 30 pixels, and what is then on screen."""

import io

import numpy as np
from PIL import Image


def click(user, row, column):
    """On the scene, by way of the map that lies over it."""
    box = user.page.locator(".overlay").bounding_box()
    user.page.mouse.click(box["x"] + column / 30 * box["width"], box["y"] + row / 24 * box["height"])


def drag(user, *places):
    box = user.page.locator(".overlay").bounding_box()
    for index, (row, column) in enumerate(places):
        x = box["x"] + (column + 0.5) / 30 * box["width"]
        y = box["y"] + (row + 0.5) / 24 * box["height"]
        user.page.mouse.move(x, y, steps=8)
        if not index:
            user.page.mouse.down()
    user.page.mouse.up()


def shot(locator):
    return np.asarray(Image.open(io.BytesIO(locator.screenshot())).convert("RGB"), int)

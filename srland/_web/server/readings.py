"""What helps to read a picture: an extra's legend and values, and the clear dates of a series."""

from typing import Any

import numpy as np

from ..._colors import as_hex
from ..._runtime.tiling import Window
from ..._scene.scene import is_series
from ..sheet.contents import Place
from .backdrops import Backdrop, Look
from .pictures import Pictures

_MOST_VALUES = 4  # of an extra's bands, at a pixel
_MOST_CODES = 30
_REACH = 24  # pixels. A date is as clear as the ground this near.


def legend(backdrop: Backdrop, position: int, look: Look) -> dict[str, Any]:
    """The colour of each code, or else each shown band's values of black and of full colour."""
    if backdrop.is_categorical:
        codes = backdrop.codes()
        listed = [
            (backdrop.code_name(code), as_hex(backdrop.code_color(code))) for code in codes[:_MOST_CODES]
        ]
        return {"codes": listed, "more": len(codes) - len(listed)}
    bands = look.bands or backdrop.bands
    low, high = (np.broadcast_to(limit, 3) for limit in backdrop.limits(position, look))
    ranges = [
        (backdrop.band_titles.get(band, str(band)), f"{low[channel]:.6g}", f"{high[channel]:.6g}")
        for channel, band in enumerate(bands)
    ]
    return {"ranges": ranges[:1] if len(set(bands)) == 1 else ranges}


def _reading(extra: Backdrop, place: Place) -> str:
    position, row, column = place
    bands = tuple(extra.band_titles)
    (values,) = extra.values(position, Window(row, row + 1, column, column + 1), 0, bands[:_MOST_VALUES])
    if np.isnan(values).all():
        return "no data"
    if extra.is_categorical:
        return extra.code_name(int(values[0]))
    texts = [f"{value:.6g}" if np.isfinite(value) else "–" for value in values]
    return ", ".join([*texts, "…"] if bands[_MOST_VALUES:] else texts)


def extra_values(pictures: Pictures, place: Place) -> dict[str, str]:
    return {extra.name: _reading(extra, place) for extra in pictures.extras}


def clear_dates(pictures: Pictures, place: Place) -> dict[str, float]:
    """The dates on which this pixel has data, each with the share of the ground around it that has too."""
    own = pictures.own
    if not is_series(own.lead):
        return {}
    position, row, column = place
    is_seen = np.isfinite(pictures.spectrum(*place))
    dates = own.lead.dates.astype(str).tolist()
    bands = {dates[band]: band for band in own.band_titles if is_seen[band]}
    if not bands:
        return {}
    around = Window(row, row + 1, column, column + 1).grown(_REACH, pictures.layout.frames[position].shape)
    shares = np.isfinite(own.values(position, around, 0, tuple(bands.values()))).mean(axis=0)
    return dict(sorted(zip(bands, shares.round(3).tolist(), strict=True)))

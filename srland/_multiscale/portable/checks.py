"""Whether a new scene can be mapped by a saved predictor, and what its user should know."""

import numpy as np

from ..._checks import warn
from ..._errors import MismatchError, failing_as
from ..._runtime.tiling import strips
from ..._scene.collection import reworded
from ..._scene.scene import metadata, read_block
from ..._scene.source import Source, SourcePart
from ..._stages.statistics import Statistics, warn_of_fill
from ..._stages.unit_warnings import by_date, dates_pooled, warn_of_odd_ones
from ..features.description import Description

_FEWEST_BANDS = 0.2  # of those on its timeline, that a series must have


def _holds_data(part: SourcePart) -> bool:
    """In any of its own bands, within the user's mask."""
    rows, columns, bands = part.scene.shape
    for window in strips((rows, columns), 8 * bands):
        block = read_block(part.scene, window).masked(None if part.mask is None else part.mask[window.slices])
        if np.isfinite(block.doubles(0, window.shape[0])).any():
            return True
    return False


def _check_gaps(
    description: Description, part: SourcePart, statistics: Statistics, title: str, kind: str
) -> None:
    """A scene with no data at all is no fault: its map is empty."""
    bands = description.projections.scaling.bands
    counts = statistics.finite[bands.kept]
    if not counts.any():
        if _holds_data(part):
            raise ValueError(
                f"no pixel can be mapped: {title} has data, but none in the {kind}'s bands "
                f"{description.bands.listed(bands.kept)}"
            )
        return
    empty = description.bands.listed(bands.kept[counts == 0])
    if bands.filler:
        share_seen = np.mean(counts > 0)
        lacking = f"{np.mean(counts == 0):.0%} of the {kind}'s bands ({empty})"
        if share_seen < _FEWEST_BANDS and description.bands.timeline:
            raise ValueError(
                f"the series has too few dates for the timeline {description.bands.timeline}; it lacks "
                f"{lacking}"
            )
        if share_seen < 0.5:
            warn(f"{title} lacks {lacking}")
    elif not counts.all():
        raise ValueError(
            f"bands {empty} are bad or wholly no-data, but the {kind} needs them; fit again with "
            "--fill-gaps, without those bands, or with this scene in the collection"
        )
    elif np.isfinite(statistics.sample).any() and not len(statistics.usable_sample(bands.kept)):
        warn(f"hardly any pixel of {title} has all the bands, so it stays unmapped; fit with --fill-gaps")
    elif (is_gappy := counts < 0.95 * counts.max()).any():
        warn(
            f"no-data in bands {description.bands.listed(bands.kept[is_gappy])} leaves at least "
            f"{1 - counts.min() / counts.max():.0%} of {title} unmapped; a fit with --fill-gaps would map it"
        )


def _check_values(description: Description, statistics: Statistics, title: str, kind: str) -> None:
    kept = description.projections.scaling.bands.kept
    description.drift.check_values(dates_pooled(statistics.sample, description.bands, kept), title, kind)
    warn_of_fill(statistics, title)
    for fitted, of_extra in zip(description.extras, statistics.extras, strict=False):
        fitted.check(of_extra, title)


@failing_as(MismatchError)
def check_scene(
    description: Description, source: Source, statistics: Statistics, title: str, kind: str
) -> None:
    _check_gaps(description, source.parts[0], statistics, title, kind)
    if metadata(source.parts[0].scene).as_stored:
        title += ", as converted by its scale and offset,"
    _check_values(description, statistics, title, kind)


@failing_as(MismatchError)
def check_window(description: Description, statistics: Statistics, title: str, kind: str) -> None:
    """Of a part that has some data. What it lacks, the rest of the scene may have."""
    bands = description.projections.scaling.bands
    if not bands.filler and len(empty := bands.kept[statistics.finite[bands.kept] == 0]):
        warn(f"bands {description.bands.listed(empty)} have no data in {title}, so it stays unmapped there")
    with reworded(lambda message: f"in {title}, {message}"):
        _check_values(description, statistics, title, kind)
    dates = by_date(statistics.sample, description.bands, bands.kept, statistics.dates)
    warn_of_odd_ones(dates, f"in {title}, ")

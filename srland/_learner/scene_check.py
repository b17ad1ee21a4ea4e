"""Whether some scenes are those that a fit was made of."""

from collections.abc import Iterator
from contextlib import suppress

from .._checks import warn
from .._errors import MismatchError, failing_as
from .._runtime.atomic import PathLike
from .._runtime.progress import Report
from .._runtime.threads import Threads
from .._scene.layout import Layout
from .._scene.scene import metadata
from .._scene.source import Source
from .._stages.statistics import gather_statistics
from .._wording import some_names
from .fit import Fit
from .plan import make_runner


def layout_difference(fitted: Layout, given: Layout) -> str | None:
    """How the scenes differ in their names or sizes, if they do."""
    if fitted.is_collection != given.is_collection:
        return "a collection, not a lone scene" if fitted.is_collection else "a lone scene, not a collection"
    reasons = []
    if added := [name for name in given.names if name not in fitted.positions]:
        reasons.append(f"it does not know {some_names(added)}")
    if gone := [name for name in fitted.names if name not in given.positions]:
        reasons.append(f"it needs {some_names(gone)} too")
    if reasons:
        return f"{', and '.join(reasons)}; fit again, to another path; sheets of answers still hold"
    frames = zip(fitted.order, fitted.tile_index.frames, given.tile_index.frames, strict=True)
    for position, old, new in frames:
        if old != new:
            where = f" in {fitted.title(position)}" if fitted.is_collection else ""
            return "{} × {} pixels{}, not {} × {}".format(*old.shape, where, *new.shape)
    return None


def value_difference(fit: Fit, checksums: tuple[int, ...]) -> str | None:
    """The same for the values, in scenes of the same names and sizes."""
    by_name = zip(sorted(fit.layout.names), fit.checksums, checksums, strict=True)
    changed = [name for name, old, new in by_name if old != new]
    if not changed:
        return None
    where = f" in {some_names(changed)}" if fit.layout.is_collection else ""
    return f"the values, bands, extras, mask or no-data differ{where}"


def _readings(source: Source) -> Iterator[Source]:
    """The scene, and then a product's files as their format alone gives them, as early models saw them."""
    yield source
    scenes = [part.scene for part in source.parts]
    if any(metadata(scene).as_stored for scene in scenes):
        yield source.with_scenes(
            [read() if (read := metadata(scene).as_stored) else scene for scene in scenes]
        )
    if any(metadata(scene).as_listed for scene in scenes):
        with suppress(ValueError, OSError):
            yield source.as_listed()
    scene = scenes[0]
    read_plain = metadata(scene).plain
    if source.layout.is_collection or not read_plain:
        return
    try:
        plain = read_plain()
    except (ValueError, OSError):  # It is nothing but a product.
        return
    if plain.shape == scene.shape:
        yield source.with_scenes([plain])


def _refusal(title: PathLike, fit: Fit, source: Source, reason: str | None) -> ValueError:
    other = "other scenes" if fit.layout.is_collection else "another scene"
    text = f"{title} was fitted on {other}: {reason}"
    if notes := dict.fromkeys(note for part in source.parts for note in metadata(part.scene).corrections):
        text += f". If it is from an earlier release, fit again with a new model path: {'; '.join(notes)}"
    return ValueError(text)


@failing_as(MismatchError)
def check_scenes(fit: Fit, title: PathLike, source: Source, threads: Threads, report: Report) -> None:
    """Read them through, and raise unless they are the fit's. Messages call the fit `title`."""
    if reason := layout_difference(fit.layout, source.layout):
        raise _refusal(title, fit, source, reason)
    if fit.extra_forms is not None:
        given = {name for part in source.parts for name in part.scene.extras}
        if unknown := sorted(given - {form.name for form in fit.extra_forms}):
            raise ValueError(
                f"{title} was fitted without the extra {some_names(unknown)}; fit again, to another path"
            )
    source = source.with_extras(fit.extra_forms or [], f"the model {title}")
    for reading in _readings(source):
        runner = make_runner(reading.is_dask, fit.tile_index, threads, report)
        reason = value_difference(fit, gather_statistics(runner, reading).checksums)
        if not reason:
            break
    else:
        raise _refusal(title, fit, source, reason)
    if reading is not source:
        warn(
            f"{title} was fitted as an earlier release read the scene, with the product's bad bands, no-data "
            "or quality layers, its clouds in every date, each sensor's own bands, or scales and offsets "
            "that differ; it still works, and a new fit would leave those out"
        )

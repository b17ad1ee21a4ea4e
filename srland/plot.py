"""Pictures of a scene, its map and the learning. Each function returns a Matplotlib figure.

`scene` is a `Scene` or a cube. Pass `ax` to draw into your own axes; otherwise the figure is a new pyplot
one.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._assess.assessment import Assessment
from ._checks import check_labels, check_shape
from ._colors import Palette, palette
from ._errors import failing_as
from ._figures import (
    MOST_ON_SHEET,
    add_legend,
    as_written,
    axes_or_new,
    draw_class_map,
    draw_rings,
    matplotlib_module,
    panels,
    show_image,
    thinned,
    unit_color,
)
from ._learner.campaign import Campaign
from ._learner.class_learner import ClassLearner
from ._learner.legend import Legend
from ._learner.map_source import map_source_of
from ._preview import FalseColor
from ._runtime.tiling import Window
from ._scene.alignment import aligned
from ._scene.cf.objects import is_data_array
from ._scene.collection import as_collection, as_scene
from ._scene.colors import spectra_at
from ._scene.layout import Layout, by_position
from ._scene.scene import Scene, band_keys_of, is_series, metadata
from ._score import score_values

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = [
    "areas",
    "class_map",
    "confidence",
    "false_color",
    "learning_curve",
    "measured_against_predicted",
    "quantity_map",
    "query_sheet",
    "spectra",
]

_PANELS = ((0.01, 0.115), (0.13, 0.115), (0.29, 0.195))  # the start and width of each of a query's axes
_DASHES = ("-", "--", ":", "-.")


def _against_bands(ax: Any, scene: Scene, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """x and y for spectra along the last axis, broken where a spectrometer skips or repeats wavelengths."""
    if scene.wavelengths is None:
        ax.set_xlabel("Band")
        return np.arange(scene.shape[2]), values
    units = f" ({scene.wavelength_units})" if scene.wavelength_units else ""
    ax.set_xlabel(f"Wavelength{units}", parse_math=False)
    steps = np.diff(scene.wavelengths)
    usual = np.median(steps) if len(steps) > 20 else np.nan
    breaks = 1 + np.flatnonzero((steps * usual < 0) | (np.abs(steps) > 8 * abs(usual)))
    return np.insert(scene.wavelengths, breaks, np.nan), np.insert(values, breaks, np.nan, axis=-1)


def _curves(ax: Any, scene: Scene, values: np.ndarray) -> Iterator[tuple[Any, np.ndarray, dict[str, Any]]]:
    """x, y and the style of each line: one for a spectrum, and for a series one over time for each band."""
    if not is_series(scene):
        yield *_against_bands(ax, scene, values), {}
        return
    dates = matplotlib_module("dates")
    keys = band_keys_of(scene)
    ax.set_xlabel("Date")
    locator = dates.AutoDateLocator(minticks=2, maxticks=7)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    for number, key in enumerate(dict.fromkeys(keys)):
        bands = np.flatnonzero([band_key == key for band_key in keys])
        bands = bands[np.argsort(scene.dates[bands], kind="stable")]
        band_names = metadata(scene).band_names
        name = band_names[bands[0]] if band_names else f"{key:g}"
        # A dot shows a date that has gaps on both sides.
        style = {"label": name, "marker": ".", "markersize": 4, "linestyle": _DASHES[number % len(_DASHES)]}
        yield scene.dates[bands], values[..., bands], style


@failing_as()
def false_color(
    scene: Any, queries: ArrayLike | None = None, *, bands: ArrayLike | None = None, ax: Any = None
) -> "Figure":
    """The scene in three `bands` (red, green, blue; counted from 0), with the queries ringed."""
    scene = as_scene(scene)
    image = FalseColor(scene, bands).overview
    ax = axes_or_new(ax)
    show_image(ax, image, Window(0, scene.shape[0], 0, scene.shape[1]), scene)
    if queries is not None:
        layout = Layout([scene.shape[:2]])
        rows, columns = layout.places(layout.pixels(queries)).T
        draw_rings(ax, columns, rows, 30)
    return ax.figure


def _with_legend(
    classes: Any, class_names: Mapping[int, str] | None
) -> tuple[Any, Mapping[int, str], Palette]:
    """A learner, and a label from `to_xarray`, have names and colours of their own."""
    legend = Legend.of_flags(classes)
    if isinstance(classes, ClassLearner):
        source = Campaign(classes).map_source()
        if source.layout.is_collection:
            raise TypeError("a picture is of one scene; pass learner.to_xarray()[name].label")
        legend = source.legend
        classes = source.whole("label")
    if class_names is not None:
        return classes, class_names, palette(class_names)
    return classes, legend.names, palette(legend.names, legend.colors)


@failing_as()
def class_map(
    classes: ArrayLike | ClassLearner,
    class_names: Mapping[int, str] | None = None,
    *,
    scene: Any = None,
    ax: Any = None,
) -> "Figure":
    """A class map or a truth map with its legend, in the colours that `write_map` uses. 0 is left clear.

    A learner stands for its map. With the `scene`, north is upwards, as in `false_color`.
    """
    values, names, colors = _with_legend(classes, class_names)
    return draw_class_map(values, names, scene, ax, colors)


@failing_as()
def confidence(probabilities: ArrayLike, *, scene: Any = None, ax: Any = None) -> "Figure":
    """The chance that each pixel's class is right, from `predict_proba()` or its maximum over the classes."""
    scene = None if scene is None else as_scene(scene)
    chances = np.asarray(aligned("the confidence", probabilities, scene))
    values, window = thinned("the confidence", chances.max(axis=2) if chances.ndim == 3 else chances)
    ax = axes_or_new(ax)
    image = show_image(ax, np.ma.masked_equal(values, 0), window, scene, vmin=0, vmax=1)
    ax.figure.colorbar(image, ax=ax, label="Confidence")
    return ax.figure


@failing_as()
def quantity_map(
    values: Any, name: str | Sequence[str] | None = None, *, scene: Any = None, ax: Any = None
) -> "Figure":
    """A map of a quantity with its colour bar. NaN is left clear, and a regressor stands for its map.

    Several quantities, as (rows, cols, quantities), get a panel each; `name` and `ax` are then lists.
    """
    scene = None if scene is None else as_scene(scene)
    own_names = None
    if source := map_source_of(values):
        if source.layout.is_collection or "value" not in source.layers:
            raise TypeError("a picture is of one scene's quantities; pass regressor.to_xarray()[name].value")
        axis = source.form("value").axis
        own_names = axis.labels if axis else source.legend.names.values()
        values = source.whole("value")
    elif is_data_array(values) and "quantity" in values.coords:
        own_names = values["quantity"].values.ravel().tolist()
        values = values.transpose(..., "quantity", missing_dims="ignore")
    values = aligned("the map", values, scene)
    if np.ndim(values) not in (2, 3):
        raise ValueError(f"the map has shape {np.shape(values)} but must be (rows, cols[, quantities])")
    bands = np.moveaxis(np.atleast_3d(values), 2, 0)
    for band, (panel, title, style) in zip(bands, panels(ax, name or own_names, len(bands)), strict=True):
        image = show_image(panel, *thinned("the map", band), scene)
        panel.figure.colorbar(image, ax=panel).set_label(title, **style)
    return panel.figure


@failing_as()
def measured_against_predicted(
    measured: ArrayLike, predicted: ArrayLike, name: str | Sequence[str] | None = None, *, ax: Any = None
) -> "Figure":
    """Points about the 1:1 line, with their RMSE and R². A pair with NaN is left out.

    Several quantities, as (points, quantities), get a panel each; `name` and `ax` are then lists.
    """
    if np.shape(measured) != np.shape(predicted) or np.ndim(measured) not in (1, 2):
        raise ValueError(
            f"measured has shape {np.shape(measured)} and predicted {np.shape(predicted)}, but both must be "
            "(points,) or (points, quantities)"
        )
    columns = np.atleast_3d(np.array([predicted, measured], np.float64)).T
    for pairs, (panel, title, style) in zip(columns, panels(ax, name, len(columns)), strict=True):
        xs, ys = pairs[np.isfinite(pairs).all(axis=1)].T
        panel.scatter(xs, ys, s=12, alpha=0.6, linewidths=0)
        panel.set(xlabel="Predicted", ylabel="Measured", aspect="equal")
        panel.set_title(title, **style)
        if len(xs):
            ends = [min(xs.min(), ys.min()), max(xs.max(), ys.max())]
            panel.plot(ends, ends, color="black", linewidth=0.8)
            score = score_values(xs, ys)
            figures = f"RMSE {score.rmse:.4g}\nR² {score.r2:.3f}"
            panel.text(0.03, 0.97, figures, va="top", transform=panel.transAxes)
    return panel.figure


@failing_as()
def spectra(
    scene: Any,
    classes: ArrayLike | ClassLearner,
    class_names: Mapping[int, str] | None = None,
    *,
    ax: Any = None,
) -> "Figure":
    """Each class's median spectrum and middle half, from up to 200 of its pixels in the map `classes`.

    For a series, it is a curve over time for each band.
    """
    scene = as_scene(scene)
    values, class_names, colors = _with_legend(classes, class_names)
    labels = check_labels("the map's values", aligned("the map", values, scene))
    check_shape("the map", labels.shape, scene.shape[:2])
    ax = axes_or_new(ax)
    present = np.unique(labels[labels > 0]).tolist()
    for value in present:
        pixels = np.argwhere(labels == value)
        sample = spectra_at(scene, pixels[:: -(-len(pixels) // 200)])
        is_seen = np.isfinite(sample).any(axis=0)
        quartiles = np.full((3, scene.shape[2]), np.nan)
        if is_seen.any():
            quartiles[:, is_seen] = np.nanpercentile(sample[:, is_seen], [25, 50, 75], axis=0)
        for xs, (low, middle, high), style in _curves(ax, scene, quartiles):
            ax.fill_between(xs, low, high, color=unit_color(value, colors), alpha=0.2, linewidth=0)
            ax.plot(xs, middle, color=unit_color(value, colors), linewidth=1.2, **style)
    ax.set_ylabel("Stored value")
    add_legend(ax, present, class_names, colors)
    return ax.figure


@failing_as()
def learning_curve(
    budgets: ArrayLike, accuracy: ArrayLike | Mapping[str, ArrayLike], *, ax: Any = None
) -> "Figure":
    """Accuracy against the number of labels. A mapping draws one named curve for each entry."""
    ax = axes_or_new(ax)
    for name, values in accuracy.items() if isinstance(accuracy, Mapping) else [(None, accuracy)]:
        ax.plot(budgets, values, "o-", markersize=3, label=name)
    if isinstance(accuracy, Mapping):
        ax.legend(fontsize="small")
    ax.set(xlabel="Labels", ylabel="Overall accuracy")
    ax.grid(alpha=0.3)
    return ax.figure


@failing_as()
def areas(
    assessment: Assessment,
    class_names: Mapping[int, str] | None = None,
    *,
    counted: Mapping[int, float] | None = None,
    unit: str = "pixels",
    ax: Any = None,
) -> "Figure":
    """Each class's estimated area with its 95% interval. `counted` marks the areas as they are mapped."""
    ax = axes_or_new(ax)
    classes = list(assessment.area)
    values, _, low, high = np.transpose(list(assessment.area.values()))
    rows = np.arange(len(classes))
    colors = palette(class_names)
    ax.barh(rows, values, color=[unit_color(value, colors) for value in classes], alpha=0.75)
    errors = [values - low, high - values]
    ax.errorbar(values, rows, xerr=errors, fmt="none", color="black", capsize=3, label="95% interval")
    if counted is not None:
        mapped = [counted.get(value, 0) for value in classes]
        ax.plot(mapped, rows, "D", color="white", mec="black", ms=5, label="As mapped")
    titles, style = as_written([(class_names or {}).get(value, str(value)) for value in classes])
    ax.set_yticks(rows, titles, **style)
    ax.set(xlabel=f"Area, {unit}", ylim=(len(classes) - 0.5, -0.5))
    ax.legend(fontsize="small", ncols=2, loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    return ax.figure


def _draw_query(axes: list[Any], picture: FalseColor, overview: Any, pixel: Any, spectrum: Any) -> None:
    """Its place in the scene, a close-up and its spectrum, on three axes."""
    place, close_up, curve = axes
    scene = picture.scene
    row, column = pixel.tolist()
    window = Window(row, row + 1, column, column + 1).grown(15, scene.shape[:2])
    show_image(place, overview, Window(0, scene.shape[0], 0, scene.shape[1]), scene)
    show_image(close_up, picture.window(window), window, scene)
    for ax in (place, close_up):
        draw_rings(ax, column, row, 70)
        ax.set(xticks=[], yticks=[])
    for xs, ys, style in _curves(curve, scene, spectrum):
        curve.plot(xs, ys, linewidth=1, **style)
    curve.tick_params(labelsize=8)
    curve.xaxis.label.set_size(8)


@failing_as()
def query_sheet(scene: Any, queries: ArrayLike, *, bands: ArrayLike | None = None) -> "Figure":
    """A sheet to save for labelling by eye: each query's place, a close-up and its spectrum.

    `scene` may be a collection.
    """
    lines = -(-len(np.atleast_2d(queries)) // 2)
    figure = matplotlib_module("figure").Figure(figsize=(14, 2.2 * max(lines, 1)))
    scenes, layout = as_collection(scene)
    numbers = layout.pixels(queries)
    if not 0 < len(numbers) <= MOST_ON_SHEET:
        raise ValueError(f"a sheet holds from 1 to {MOST_ON_SHEET} queries, not {len(numbers)}")
    positions, *places = layout.split(numbers)
    pixels = np.transpose(places)
    for position, indices in by_position(positions):
        picture = FalseColor(scenes[position], bands)
        step = -(-max(picture.overview.shape) // 300)
        overview = (255 * picture.overview[::step, ::step]).astype(np.uint8)
        name = f"{layout.names[position]}, " if layout.is_collection else ""
        for index, spectrum in zip(indices.tolist(), spectra_at(picture.scene, pixels[indices]), strict=True):
            left, bottom = index % 2 / 2, 1 - (index // 2 + 0.8) / lines
            axes = [figure.add_axes((left + start, bottom, width, 0.66 / lines)) for start, width in _PANELS]
            _draw_query(axes, picture, overview, pixels[index], spectrum)
            row, column = pixels[index]
            (title,), style = as_written([f"{index + 1}.  {name}row {row}, col {column}"])
            axes[0].set_title(title, loc="left", fontsize=10, **style)
            if index == 0 and 1 < len(axes[2].lines) <= 13:
                axes[2].legend(fontsize=6, ncols=7, loc="lower left", bbox_to_anchor=(0, 1), frameon=False)
    return figure

"""A spectral library as answers: on the scene's bands, in its units, with the views of a lone spectrum."""

import numpy as np

from ..._checks import warn
from ..._errors import MismatchError, failing_as
from ..._kernels.jit import Doubles, Floats
from ..._runtime.threads import Threads
from ..._scene.bands import BandSet
from ..._scene.block import Block
from ..._stages.arrays import project
from ..._stages.spectra import clean_spectra
from ..._stages.statistics import Statistics
from ..features.columns import Columns
from ..features.description import Description
from ..features.views import Kind
from .given import Library

_WIDEST = 0.1  # of a band's wavelength, that it is taken to span
_LONGEST_GAP = 0.1  # the same, that a line may bridge between two of a library's wavelengths
_FACTORS = 10.0 ** np.arange(-4, 5)
_ALIKE = 0.3  # the distance from a spectrum to the nearest pixel's, as a share of its length


def _resampled(library: Library, bands: BandSet) -> Doubles:
    """Each band is the mean over the stretch up to its neighbours, or NaN where the library has none."""
    if library.wavelengths is None or bands.wavelengths is None:
        if library.spectra.shape[1] == bands.size:
            return library.spectra
        lacker = "scene" if bands.wavelengths is None else "library"
        raise ValueError(
            f"the library has {library.spectra.shape[1]} bands and the scene {bands.size}, and the "
            f"{lacker} has no wavelengths to match them by"
        )
    centres = bands.wavelengths
    apart = np.abs(centres[:, None] - centres)
    widths = np.minimum(np.where(apart > 0, apart, np.inf).min(axis=1), _WIDEST * centres)
    order = np.argsort(library.wavelengths)
    out = np.full((len(library.spectra), bands.size), np.nan)
    for row, spectrum in zip(out, library.spectra[:, order], strict=True):
        lengths = library.wavelengths[order][np.isfinite(spectrum)]
        values = spectrum[np.isfinite(spectrum)]
        distances = np.abs(centres[:, None] - lengths)
        is_within = distances < widths[:, None] / 2
        is_covered = distances.min(axis=1, initial=np.inf) <= _LONGEST_GAP * centres / 2
        if is_covered.any():
            means = is_within @ values / is_within.sum(axis=1).clip(min=1)
            at_centres = np.where(is_within.sum(axis=1) > 1, means, np.interp(centres, lengths, values))
            row[is_covered] = at_centres[is_covered]
    return out


def _nearest(spectra: Doubles, pixels: Doubles) -> tuple[Doubles, float]:
    """The pixel nearest to each, by the bands that it has; and how far those of the nearer spectra are."""
    is_known = np.isfinite(spectra)
    known = np.nan_to_num(spectra)
    squares = np.square(known).sum(axis=1, keepdims=True)
    distances = squares - 2 * known @ pixels.T + is_known @ np.square(pixels).T
    shares = np.sqrt(distances.min(axis=1).clip(min=0) / squares[:, 0].clip(min=1e-300))
    return pixels[distances.argmin(axis=1)], float(np.median(shares))


def _in_units(spectra: Doubles, pixels: Doubles, packing: Doubles | None) -> Doubles:
    """Reflectance is stored from 0 to 1, in per cent, or times 10,000. No other difference can be undone."""
    options = [spectra]
    if packing is not None and np.isfinite(packing).all():
        options.append((spectra - packing[:, 1]) / packing[:, 0])
    best = min(options, key=lambda option: _nearest(option, pixels)[1])
    if _nearest(best, pixels)[1] < _ALIKE:
        return best
    miss, factor = min((_nearest(spectra * factor, pixels)[1], factor) for factor in _FACTORS.tolist())
    found = (
        f"the library's values are around {np.nanmedian(spectra):.3g} and the scene's {np.median(pixels):.3g}"
    )
    if miss < _ALIKE:
        warn(f"{found}, so they are in other units; the library is multiplied by {factor:g}")
        return spectra * factor
    warn(
        f"{found}, and most of its spectra are like no pixel's, so the map may be poor; check that both "
        "are in the same units, such as reflectance and not radiance"
    )
    return spectra


@failing_as(MismatchError)
def library_views(description: Description, statistics: Statistics, library: Library, width: int) -> Floats:
    """So many columns, as `FittedPrior` has them. What a spectrum lacks, the pixel most like it supplies."""
    projections = description.projections
    kept = projections.scaling.bands.kept
    values = np.array(_resampled(library, description.bands))
    is_lacking = np.isnan(values[:, kept])
    if is_lacking.mean(axis=1).max() > 0.5:
        lacking = description.bands.listed(kept[is_lacking[is_lacking.sum(axis=1).argmax()]])
        raise ValueError(f"a spectrum of the library lacks most of the scene's bands: {lacking}")
    if is_lacking.all(axis=0).any():
        lacking = description.bands.listed(kept[is_lacking.all(axis=0)])
        warn(f"the library lacks the scene's bands {lacking}, so they are taken from the pixels most like it")
    pixels = statistics.patched().usable_sample(kept)
    packing = description.bands.packing
    spectra = _in_units(values[:, kept], pixels, None if packing is None else packing[kept])
    values[:, kept] = np.where(is_lacking, _nearest(spectra, pixels)[0], spectra)

    clean = clean_spectra(Block(values[None]), projections.scaling, Threads(1))[0]
    components = project(clean, projections.principal, Threads(1))
    spans = Columns(projections.components).stored(0)
    stored = np.full((len(values), width), np.nan, np.float32)
    for kind, view in ((Kind.SPECTRUM, components), (Kind.SHAPE, projections.shapes(clean))):
        stored[:, spans[kind]] = view[:, : projections.components] / description.knees[0][spans[kind]]
    return stored

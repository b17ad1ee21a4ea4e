"""The spectra that new scenes are compared with, also where a description was saved without a sample."""

import numpy as np

from ..._kernels.jit import Doubles
from ..._stages.unit_warnings import dates_pooled
from ..._stages.units import representatives
from ..features.asinh import AsinhTransform
from .frozen import FrozenProcess


def _answered_spectra(frozen: FrozenProcess) -> Doubles:
    """Back from the basis, whose first view is Spectrum. Bands that are not kept are NaN."""
    description = frozen.description
    scaling, principal, *_ = description.projections
    width = principal.shape[1]
    gains = frozen.covariance.views.gains[:width]
    knees = description.knees[0][:width] if description.knees else 1
    components = frozen.basis[:, :width] / np.where(gains > 0, gains, np.inf) * knees
    values = scaling.mean + components @ principal.T / np.where(scaling.gain > 0, scaling.gain, np.inf)
    if isinstance(curve := scaling.bands.curve, AsinhTransform):
        values[:, curve.heavy] = curve.centre + curve.knee * np.sinh(values[:, curve.heavy])
    spectra = np.full((len(values), description.bands.size), np.nan)
    spectra[:, scaling.bands.kept] = values
    return spectra


@np.errstate(over="ignore")
def with_taught_spectra(frozen: FrozenProcess) -> FrozenProcess:
    """And with their span, by which a scene's declared units may serve though theirs were not declared."""
    bands, drift, projections, *_ = frozen.description
    spectra = drift.spectra
    if spectra is None:
        pooled = dates_pooled(_answered_spectra(frozen), bands, projections.scaling.bands.kept)
        spectra = representatives(pooled).astype(np.float32)
    if len(values := np.abs(spectra[np.isfinite(spectra) & (spectra != 0)])):
        bands = bands._replace(span=tuple(np.quantile(values, [0.05, 0.99])))
    description = frozen.description._replace(bands=bands, drift=drift._replace(spectra=spectra))
    return frozen._replace(description=description)

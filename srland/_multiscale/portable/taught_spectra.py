"""The spectra that new scenes are compared with, for a description that was saved without a sample."""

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
    description = frozen.description
    if description.drift.spectra is None:
        kept = description.projections.scaling.bands.kept
        spectra = representatives(dates_pooled(_answered_spectra(frozen), description.bands, kept))
        drift = description.drift._replace(spectra=spectra.astype(np.float32))
        description = description._replace(drift=drift)
    return frozen._replace(description=description)

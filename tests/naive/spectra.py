"""Bands and spectra. `values` is (pixels, bands), where NaN or inf is no-data."""

import numpy as np


def clean(cube, mask=None, standardize=True):
    """The usable pixels' spectra, and where they are."""
    cube = np.ma.filled(np.ma.asarray(cube).astype(float), np.nan).copy()
    cube[~np.isfinite(cube)] = np.nan
    if mask is not None:
        cube[~mask] = np.nan
    live = [band for band in np.moveaxis(cube, 2, 0) if len(np.unique(band[~np.isnan(band)])) > 1]
    cube = np.stack(live, axis=2)
    usable = ~np.isnan(cube).any(axis=2)
    spectra = cube[usable] - cube[usable].mean(axis=0)
    return (spectra / spectra.std(axis=0) if standardize else spectra), usable


def band_ranges(values):
    """Each band's least and greatest finite values, and how many there are."""
    finite = np.isfinite(values)
    low = values.min(axis=0, where=finite, initial=np.inf)
    high = values.max(axis=0, where=finite, initial=-np.inf)
    return low, high, finite.sum(axis=0)


def usable_pixels(values):
    return np.isfinite(values).all(axis=1)


def moments(values, origin, unit):
    return [(((values - origin) / unit) ** power).sum(axis=0) for power in (1, 2)]


def scaled(values, mean, gain, width):
    spectra = np.pad((values - mean) * gain, ((0, 0), (0, width - len(mean))))
    spectra[~usable_pixels(values)] = np.nan
    return spectra


def desaturated(values, low, high):
    saturated = ((values < low) | (values > high)).mean(axis=1, keepdims=True) >= 1 / 3
    return np.where(saturated, values.clip(low, high), values)


def spectral_shapes(spectra, scale, offset, mean):
    stored = spectra.astype(float) * scale + offset
    return np.nan_to_num(stored / np.linalg.norm(stored, axis=1, keepdims=True) - mean)


def conditional_means(values, mean, covariance):
    filled = values.copy()
    for spectrum in filled:
        seen = np.isfinite(spectrum)
        if seen.any():
            weights = np.linalg.solve(covariance[np.ix_(seen, seen)], (spectrum - mean)[seen])
            spectrum[~seen] = mean[~seen] + covariance[np.ix_(~seen, seen)] @ weights
    return filled

"""Mixture and Texture. `usable` has a margin of False."""

import numpy as np


def _usable_on_line(usable, cell, step, reach):
    """The usable cells within so many steps either way, by their number of steps."""
    line = {away: tuple(cell + np.multiply(away, step)) for away in range(-reach, reach + 1)}
    return {away: other for away, other in line.items() if usable[other]}


def blur(values, usable, sigma, reach):
    """The Gaussian mean of the usable cells along each row, and then of those down each column."""
    for step in ((0, 1), (1, 0)):
        blurred = np.zeros(values.shape)
        for cell in np.argwhere(usable):
            near = _usable_on_line(usable, cell, step, reach)
            taps = np.exp(-np.square(list(near)) / (2 * sigma**2))
            blurred[*cell] = np.average([values[other] for other in near.values()], 0, taps)
        values = blurred
    return values


def fourier_features(values, waves):
    angles = 2 * np.pi * values[..., : len(waves)].astype(float) @ waves
    return np.concatenate([np.cos(angles), np.sin(angles)], axis=-1)


def texture_measures(values, smooth, usable):
    measures = np.zeros((*usable.shape, 10))
    for cell in np.argwhere(usable):
        detail = values[*cell] - smooth[*cell]
        slopes = []
        for step in ((1, 0), (0, 1)):
            line = [values[other][0] for other in _usable_on_line(usable, cell, step, 1).values()]
            slopes.append((line[-1] - line[0]) / max(len(line) - 1, 1))
        size = np.hypot(*slopes)
        angle = np.arctan2(*slopes)
        turned = [size * wave(fold * angle) for fold in (2, 4) for wave in (np.cos, np.sin)]
        measures[*cell] = [*np.abs(detail), detail[0] * abs(detail[0]), detail[0] ** 2, size, *turned]
    return measures


def texture_summary(means):
    """A row for each cell, from (cells, scales, 10) of averaged measures."""
    contrasts = np.log(means[:, :, :3] + 0.02) + 2
    skew = (means[:, :, 3] / means[:, :, 4]).clip(-1, 1)
    aligned = np.hypot(means[:, :, 6], means[:, :, 7]) / means[:, :, 5]
    square = np.hypot(means[:, :, 8], means[:, :, 9]) / means[:, :, 5]
    summary = np.dstack([contrasts, skew, 2 * aligned.clip(max=1), 2 * square.clip(max=1)])
    return summary.reshape(len(means), -1)

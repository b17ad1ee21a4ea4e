"""Run as a program, it compiles a first map's kernels into their cache, from the last that the map needs.

The process that makes the map starts from the first, and loads the rest when the two meet.
"""

from typing import Any

import numba
import numpy as np

from . import covariance, disc_diffusion, float16, hashes, prediction, pyramid, quantisation, surroundings


def _array(dimensions: int, dtype: Any = np.float32, is_writable: bool = True) -> Any:
    array = np.empty([2] * dimensions, dtype)
    array.flags.writeable = is_writable
    return array


def signatures() -> dict[Any, tuple[Any, ...]]:
    """Each kernel's types of arguments, in the order of their first use."""
    row, table, state = map(_array, (1, 2, 3))
    offsets = _array(1, np.int64)
    shorts = _array(1, np.uint16)
    links = _array(2, np.uint8)
    codes = _array(2, np.int8, is_writable=False)
    graph = disc_diffusion.DiscGraph(_array(3, np.uint16), offsets, offsets, 0.0)
    term = covariance.Term(offsets, row, table, 0.0)
    posterior = prediction.LevelPosterior(row, term, table, table)
    sums = prediction.Sums(table, table)
    scratch = prediction.PredictionScratch(offsets, state, table, table, table)
    examples: dict[Any, tuple[Any, ...]] = {
        quantisation.encode: (state, 0, row, _array(2, np.int8), _array(3, np.int8), 0, 0),
        surroundings.measure_texture: (state, table, row, row, 0, state, 0, 0),
        pyramid.average_children: (state, table, links, row, state),
        pyramid.link_children: (state, table, state, 0.0, table, links, 0, 0),
        float16.to_float16: (row, shorts),
        surroundings.fourier_features: (table, table, table),
        float16.from_float16: (shorts, row),
        surroundings.blur_along: (state, table, row, 0, state, 0, 0),
        surroundings.summarise_texture: (state, 0, table, table, state),
        disc_diffusion.find_degrees: (graph, state, table, 0, 0),
        hashes.sign_by_bits: (_array(1, np.uint64), row, 0, 0, table),
        quantisation.decode: (codes, row, table, 0),
        quantisation.square_lengths: (codes, 0, row, row, row),
        covariance.fill_covariance: (table, state, term, table, table),
        prediction.find_parents: (offsets, offsets, _array(1, np.uint8), offsets, offsets),
        prediction.predict_cells: (codes, offsets, posterior, sums, offsets, scratch, sums),
        prediction.argmax_rows: (table, 0, offsets),
        prediction.flag_close: (table, offsets, table, _array(1, bool)),
    }
    return {kernel: tuple(map(numba.typeof, arguments)) for kernel, arguments in examples.items()}


if __name__ == "__main__":
    for kernel, signature in reversed(signatures().items()):
        kernel.compile(signature)

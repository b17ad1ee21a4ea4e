import pickle
from itertools import combinations

import numpy as np
import pytest

from srland._runtime.arena import Arena, Arenas


@pytest.mark.parametrize("seed", range(5))
def test_no_two_living_arrays_share_memory_even_through_a_view(seed):
    generator = np.random.default_rng(seed)
    arena = Arena(20_000)
    living = []
    for _ in range(200):
        array = arena.empty((int(generator.integers(2, 90)), 16), generator.choice(["f4", "u2"]))
        assert array.ctypes.data % 64 == 0
        living = [view for view in living if generator.random() < 0.8] + [array[1:, 3]]
        del array
        assert not any(np.may_share_memory(*pair) for pair in combinations(living, 2))


def test_memory_is_used_again_but_not_by_two_tiles_at_once_nor_by_another_process():
    arenas = Arenas()
    with arenas.lend(4000) as first:
        address = first.empty((500,)).ctypes.data
    with arenas.lend(3000) as again, arenas.lend(3000) as other:
        assert again.empty((700,)).ctypes.data == address and other is not again
    assert len(pickle.dumps(arenas)) < 200

import threading

import pytest

from srland._runtime.threads import Threads


@pytest.mark.parametrize("count", [1, 2, 7])
@pytest.mark.parametrize(("size", "grain"), [(0, 4), (3, 4), (5, 0), (1001, 3)])
def test_each_range_runs_once_and_the_results_are_in_order(count, size, grain):
    calls, step = [], max(grain, 1)
    results = Threads(count).map(lambda *span: calls.append(span) or span, size, grain)
    assert sorted(calls) == results == [(at, min(at + step, size)) for at in range(0, size, step)]


def test_a_thread_that_is_done_helps_from_the_far_end():
    order, started, helped = [], threading.Event(), threading.Event()

    def work(at, _):
        if at == 0:
            started.set()
            assert helped.wait(60)
        else:
            assert started.wait(60)
            order.append(at)
        if at == 1:
            helped.set()

    Threads(2).map(work, 8, 1)
    assert order == [4, 5, 6, 7, 3, 2, 1]


def test_an_error_on_any_thread_is_raised():
    with pytest.raises(ZeroDivisionError):
        Threads(3).map(lambda at, _: 1 / (at - 20), 30, 1)

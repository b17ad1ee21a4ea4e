import pickle
import subprocess
import sys
import threading
import weakref
from functools import partial

import numpy as np
import pytest

from srland._runtime.threads import use_threads


@pytest.mark.parametrize("count", [1, 2, 7])
@pytest.mark.parametrize(("size", "grain"), [(0, 4), (3, 4), (5, 0), (1001, 3)])
def test_each_range_runs_once_and_the_results_are_in_order(count, size, grain):
    calls = []
    step = max(grain, 1)
    with use_threads(count) as threads:
        results = threads.map(lambda *span: calls.append(span) or span, size, grain)
    assert sorted(calls) == results == [(start, min(start + step, size)) for start in range(0, size, step)]


def test_a_thread_that_is_done_helps_from_the_far_end():
    order = []
    started = threading.Event()
    helped = threading.Event()

    def work(start, _):
        if start == 0:
            started.set()
            assert helped.wait(60)
        else:
            assert started.wait(60)
            order.append(start)
        if start == 1:
            helped.set()

    with use_threads(2) as threads:
        threads.map(work, 8, 1)
    assert order == [4, 5, 6, 7, 3, 2, 1]


def test_an_error_on_any_thread_is_raised():
    with pytest.raises(ZeroDivisionError), use_threads(3) as threads:
        threads.map(lambda start, _: 1 / (start - 20), 30, 1)


def meet(barrier, *_):
    barrier.wait(60)
    return threading.current_thread()


def test_the_same_helpers_serve_every_call_and_its_shares_and_end_with_the_block():
    barrier = threading.Barrier(4)
    with use_threads(4) as threads:
        first = threads.map(partial(meet, barrier), 4, 1)
        halves = threads.map(lambda *_: threads.share(2).map(partial(meet, barrier), 2, 1), 2, 1)
    assert len(set(first)) == 4 and {*halves[0], *halves[1]} == set(first)
    assert [thread for thread in first if thread.is_alive()] == [threading.current_thread()]


def test_a_call_does_not_wait_for_helpers_that_are_busy():
    barrier = threading.Barrier(2)

    def outer(*_):
        barrier.wait(60)
        inner = threads.map(lambda start, _: start, 5, 1)
        barrier.wait(60)
        return inner

    with use_threads(2) as threads:
        assert threads.map(outer, 2, 1) == [[0, 1, 2, 3, 4]] * 2


def test_a_waiting_helper_keeps_no_array_alive():
    barrier = threading.Barrier(2)
    argument = np.zeros(3)
    with use_threads(2) as threads:
        made = threads.map(partial(lambda array, *_: array + barrier.wait(60), argument), 2, 1)
        references = [weakref.ref(array) for array in (argument, *made)]
        del argument, made
        assert [reference() for reference in references] == [None] * 3


def test_a_program_ends_though_a_block_is_left_open():
    code = """
from srland._runtime.threads import use_threads
def tiles():
    with use_threads(2) as threads:
        yield threads.map(max, 4, 1)
print(next(unfinished := tiles()))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout, done.stderr) == (0, "[1, 2, 3, 4]\n", "")


def test_threads_that_are_sent_to_another_process_work_alone():
    with use_threads(3) as threads:
        threads.map(max, 9, 1)
        sent = pickle.loads(pickle.dumps(threads))
    assert sent.map(lambda *_: threading.get_ident(), 9, 1) == [threading.get_ident()] * 9

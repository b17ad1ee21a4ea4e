import multiprocessing
import os

import pytest

from srland._runtime.locks import GlobalLock, GlobalSetting


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
def test_a_lock_that_is_held_is_free_in_a_forked_child():
    lock = GlobalLock()
    child = multiprocessing.get_context("fork").Process(target=lock.__enter__, daemon=True)
    with lock:
        child.start()
        child.join(60)
    assert child.exitcode == 0


def test_a_setting_stays_lowered_until_the_last_one_leaves():
    values = [8]
    setting = GlobalSetting(lambda: values[-1], values.append, lambda value: min(value, 2))
    with setting:
        values.append(5)  # as by another library
        with setting:
            assert values[-1] == 2
        assert values[-1] == 2
    assert values[-1] == 8

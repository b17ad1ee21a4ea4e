import multiprocessing
import os

import pytest

from srland._runtime.locks import GlobalLock


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
def test_a_lock_that_is_held_is_free_in_a_forked_child():
    lock = GlobalLock()
    child = multiprocessing.get_context("fork").Process(target=lock.__enter__, daemon=True)
    with lock:
        child.start()
        child.join(60)
    assert child.exitcode == 0

"""The `run` fixture: a command, in a folder that holds a small scene and its truth."""

import numpy as np
import pytest

from srland._cli.main import main
from tests.helpers import fields
from tests.io.files import geotiff

CUBE, TRUTH = fields()


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    geotiff("scene.tif", CUBE)
    geotiff("truth.tif", TRUTH.astype(np.uint8))

    def run(line, *more, fails=False):
        try:
            status = main([*line.split(), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        assert bool(status) == fails, err
        assert not fails or (err.startswith("srland: error: ") and err.count("\n") == 1)
        return err if fails else out + err

    return run

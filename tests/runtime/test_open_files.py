"""Open binary files in place of paths."""

import gc
import gzip
import io
import tempfile

import fsspec
import h5py
import numpy as np
import pytest

import srland
from tests.helpers import fields
from tests.io.files import PLACE, geotiff
from tests.io.vectors import box, vector

CUBE, TRUTH = fields()
SCENE = srland.Scene(CUBE, **PLACE)


class Stream(io.BytesIO):
    def seekable(self):
        return False


def forms(path):
    content = path.read_bytes()
    yield Stream(content)
    yield gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(content)))
    with tempfile.SpooledTemporaryFile() as upload, open(path, "rb") as plain, fsspec.open(path) as remote:
        upload.write(content)
        plain.read(5)
        yield from (upload, plain, remote)
        assert plain.tell() == 5


def test_scenes_and_labels(tmp_path):
    np.save(tmp_path / "a.npy", CUBE)
    np.savez(tmp_path / "a.npz", CUBE)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["cube"] = CUBE
    geotiff(tmp_path / "a.tif", CUBE)
    for path in tmp_path.glob("a.*"):
        for file in forms(path):
            assert np.array_equal(srland.read_scene(file).data, CUBE)
    geotiff(tmp_path / "b.tif", TRUTH[:, :, None].astype("uint8"))
    for file in forms(tmp_path / "b.tif"):
        assert np.array_equal(srland.read_labels(file), TRUTH)


@pytest.mark.parametrize("suffix", [".gpkg", ".geojson", ".fgb", ".shp.zip", ".gml"])
def test_answers_and_masks(tmp_path, suffix):
    path = vector(tmp_path / f"a{suffix}", [box(1, 2, 3, 5)], label=["oak"])
    for file in forms(path):
        assert srland.read_answers(file, SCENE).pixels.tolist() == [[1, 3], [1, 4]]
    assert srland.read_mask(io.BytesIO(path.read_bytes()), SCENE).sum() == 2


def test_models(tmp_path):
    learner = srland.MultiscaleLand()
    expected = srland.classify(CUBE, lambda pixels: TRUTH[tuple(pixels.T)], 6, learner=learner)
    learner.save(tmp_path / "a.srland")
    learner.classifier().save(tmp_path / "a.srlc")
    loaded = srland.load_learner(Stream((tmp_path / "a.srland").read_bytes()), CUBE)
    assert np.array_equal(loaded.predict(), expected)
    classifier = srland.load_classifier(Stream((tmp_path / "a.srlc").read_bytes()))
    assert np.array_equal(classifier.predict(CUBE), learner.classifier().predict(CUBE))


def test_a_copy_lasts_as_long_as_its_scene(tmp_path, monkeypatch):
    geotiff(tmp_path / "a.tif", CUBE)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    values = srland.read_collection({"a": io.BytesIO((tmp_path / "a.tif").read_bytes())})["a"].data
    gc.collect()
    assert np.array_equal(values, CUBE) and list(tmp_path.glob("srland-*"))
    del values
    gc.collect()
    assert not list(tmp_path.glob("srland-*"))


def test_messages_name_the_file_as_its_user_does():
    file = io.BytesIO(b"row,col,label\n1,2,oak\n99,2,oak")
    with pytest.warns(srland.SrlandWarning, match=r"\(the open file line 3\)"):
        srland.read_answers(file, SCENE)
    file.name = "field/june.csv"
    with pytest.raises(srland.AnswerError, match=r"^field/june.csv line 3"):
        srland.read_answers(file, SCENE, strict=True)
    with pytest.raises(TypeError, match="open as text"):
        srland.read_answers(io.StringIO("row,col,label"), SCENE)
    for content in (b"ENVI\nsamples = 3", CUBE.tobytes()):
        with pytest.raises(srland.SceneError, match="several files, such as ENVI"):
            srland.read_scene(io.BytesIO(content))

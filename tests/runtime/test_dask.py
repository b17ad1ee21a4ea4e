"""The learners on Dask's schedulers, and on a cluster of two processes on the loopback address."""

import json
import os
import pickle
import threading
from functools import cache

import dask
import dask.array
import numpy as np
import psutil
import pytest
import xarray
from distributed import Client, LocalCluster, get_task_stream

import srland
from srland._cli.main import main
from srland._runtime.cluster import RemoteLayer
from tests.helpers import fields, mapped, survey, taught
from tests.io.files import geotiff
from tests.runtime.conftest import TILED

CUBE, TRUTH = fields(40, 800, 6, classes=12, noise=0.3)
CUBE[10:14, 100:130] = np.nan


def job(make, cube, **options):
    learner = make(**TILED[make.__name__])
    return learner, mapped(learner, cube, TRUTH, 20, batch_size=10, **options)


@cache
def local_job(make):
    learner, class_map = job(make, CUBE)
    assert len(learner._fitted.tile_index.windows) >= 5
    return learner, class_map


@cache
def local_command(method):
    assert main(command(method, "near.tif")) == 0
    return srland.read_labels("near.tif")


def command(method, output):
    limit = {"srland": "128MB", "multiscale": "20MB"}[method]
    return f"classify scene.tif --labels a.csv --memory-limit {limit} --method {method} -o {output}".split()


def chunked():
    return dask.array.ma.masked_equal(
        dask.array.from_array(np.nan_to_num(CUBE, nan=-7), chunks=(25, 300, 4)), -7
    )


@pytest.fixture(scope="module")
def cluster():
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    quiet = {"distributed.worker.profile.enabled": False, "distributed.admin.tick.interval": "1s"}
    with dask.config.set(quiet), LocalCluster(**options) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with dask.config.set(scheduler=None):  # A client that a test closes early must not stay the default.
        client = Client(cluster)
        client.wait_for_workers(2)
        yield client
        client.close()


@pytest.mark.parametrize("scheduler", ["threads", "synchronous"])
def test_local_schedulers(make, scheduler):
    with dask.config.set(scheduler=scheduler):
        class_map = job(make, chunked())[1]
        assert isinstance(class_map, dask.array.Array) == (make is srland.MultiscaleLand)
        assert (np.asarray(class_map) == local_job(make)[1]).all()


def test_a_task_starts_no_thread_of_its_own(make, monkeypatch):
    starters = set()
    start = threading.Thread.start

    def noted_start(thread):
        starters.add(threading.current_thread())
        start(thread)

    monkeypatch.setattr(threading.Thread, "start", noted_start)
    with dask.config.set(scheduler="threads"):
        np.asarray(job(make, chunked())[1])
    assert starters == {threading.current_thread()}


def test_a_cluster_keeps_the_fit_and_gives_the_local_map(make, client, tmp_path):
    learner, class_map = job(make, chunked())
    local, expected = local_job(make)
    assert all(isinstance(layer, RemoteLayer) for layer in learner._fitted.saved_form()[1].values())
    assert all(client.has_what().values())
    assert (np.asarray(class_map) == expected).all()
    learner.save(tmp_path / "model")
    for copy in (srland.load_learner(tmp_path / "model", chunked()), pickle.loads(pickle.dumps(learner))):
        assert (copy.query(5) == local.query(5)).all()
    if make is srland.MultiscaleLand:
        assert (learner.predict_proba().compute() == local.predict_proba()).all()
    client.close()
    with pytest.raises(ValueError, match="client is closed"):
        learner.teach([[0, 0]], [1])


def test_no_task_of_a_dataset_holds_a_layer_of_the_cluster(make, client, monkeypatch):
    """Pickling one asks the cluster for it, which hangs while the client is sending a graph."""
    dataset = job(make, chunked())[0].to_xarray()
    monkeypatch.setattr(RemoteLayer, "__reduce__", None)
    assert (dataset.compute().label == local_job(make)[1]).all()


def test_a_dataset_is_computed_by_the_workers(client, tmp_path):
    learner = job(srland.MultiscaleLand, chunked())[0]
    local = local_job(srland.MultiscaleLand)[0]
    classifier = local.classifier()
    pairs = (
        (learner.to_xarray(), local.predict()),
        (classifier.to_xarray(chunked()), classifier.predict(CUBE)),
    )
    for number, (dataset, expected) in enumerate(pairs):
        assert dataset.label.data.npartitions > 1
        with get_task_stream(client) as stream:
            dataset.to_zarr(tmp_path / f"{number}.zarr", consolidated=False)
        assert len(stream.data) >= 3 * dataset.label.data.npartitions
        assert (xarray.open_zarr(tmp_path / f"{number}.zarr", consolidated=False).label == expected).all()


def test_a_worker_killed_in_mid_fit(make, client):
    killed = []

    def kill(stage, done, total):
        if (stage, done) == ("diffusion", 2):
            killed.append(next(iter(client.run(os.getpid).values())))
            psutil.Process(killed[0]).kill()

    class_map = np.asarray(job(make, chunked(), progress=kill)[1])
    assert len(killed) == 1 and (class_map == local_job(make)[1]).all()


@pytest.mark.parametrize("model", [[], ["--model", "model"]])
@pytest.mark.parametrize("method", ["multiscale", "srland"])
def test_the_command_line_uses_the_cluster(cluster, tmp_path, monkeypatch, method, model):
    monkeypatch.chdir(tmp_path)
    geotiff("scene.tif", CUBE)
    (tmp_path / "a.csv").write_text("row,col,label\n5,5,1\n5,400,2\n5,750,3\n")
    before = cluster.scheduler.n_tasks
    assert main([*command(method, "far.tif"), "--scheduler", cluster.scheduler_address, *model]) == 0
    assert cluster.scheduler.n_tasks > before
    assert (srland.read_labels("far.tif") == local_command(method)).all()


def test_a_collection_and_its_classifier_are_the_same_on_a_cluster(
    cluster, client, tmp_path, monkeypatch, capsys
):
    cubes, truths = survey(((40, 300), (20, 20)), bands=6, noise=0.3)
    lazy = {name: dask.array.from_array(cube, chunks=(25, 200, 6)) for name, cube in cubes.items()}
    near, far = (taught(scenes, truths, memory_limit="20MB") for scenes in (cubes, lazy))
    assert all((far.predict()[name].compute() == near.predict()[name]).all() for name in cubes)
    expected = near.classifier().predict_proba(CUBE)
    assert (far.classifier().predict_proba(chunked()).compute() == expected).all()
    monkeypatch.chdir(tmp_path)
    near.classifier().save("a.srlc")
    geotiff("scene.tif", CUBE)
    line = f"apply a.srlc scene.tif -o map.tif --memory-limit 20MB --scheduler {cluster.scheduler_address}"
    assert main(f"{line} --unfamiliar odd.npy --json".split()) == 0
    assert (srland.read_labels("map.tif") == near.classifier().predict(CUBE)).all()
    unfamiliar = near.classifier().to_xarray(CUBE).unfamiliar.values
    np.testing.assert_allclose(np.load("odd.npy"), unfamiliar, atol=0.02)
    share = json.loads(capsys.readouterr().out)["scenes"][0]["unfamiliar"]
    assert share == pytest.approx(np.mean(unfamiliar > 1), abs=0.05) and share > 0.1

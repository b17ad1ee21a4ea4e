"""A model is read as its makers meant, or refused, and reading it runs and fetches nothing else."""

import json
from importlib import import_module

import numpy as np
import pytest

from srland._multiscale.features.auxiliary.model_files import stated_normalisation
from srland._multiscale.features.auxiliary.network import Network
from tests.multiscale.features.auxiliary.models import tiny

KINDS = ["Dinov2WithRegisters", "DeiT", "CLIPVision", "Yolos", "ViTMAE", "Swin", "Swinv2", "ConvNext"]


@pytest.mark.parametrize("kind", [*KINDS, "DINOv3ConvNext"])
def test_each_feature_lies_where_its_patch_does(library, tmp_path, kind):
    network = Network(str(tiny(library, tmp_path, kind=kind)))
    side = network.stride
    picture = np.random.default_rng(0).random((9 * side, 12 * side, 3), np.float32)
    before = network.features(picture)
    assert network.features(picture[: 2 * side, :side]).shape == (2, 1, network.depth)
    np.testing.assert_array_equal(network.features(picture), before)

    picture[2 * side : 3 * side, 7 * side : 8 * side] = 1
    change = np.linalg.norm(network.features(picture) - before, axis=2)
    assert change.shape == (9, 12)
    assert change[2, 7] == change.max()


@pytest.mark.parametrize("kind", ["Hiera", "Bert", "Aimv2Vision"])
def test_a_model_that_cannot_be_read_is_refused_by_its_type(library, tmp_path, kind):
    with pytest.raises(ValueError, match=f"of type '{kind.lower().removesuffix('vision')}"):
        Network(str(tiny(library, tmp_path, kind=kind)))


@pytest.mark.parametrize(
    ("processor", "model_type", "expected"),
    [
        ({}, "dinov2", [(1 - 0.485) / 0.229, (0.5 - 0.456) / 0.224, -0.406 / 0.225]),
        ({"image_mean": 0.5, "image_std": [0.5, 0.25, 1]}, "vit", [1, 0, -0.5]),
        ({"image_mean": 0.5, "image_std": 0.5, "do_normalize": False}, "vit", [1, 0.5, 0]),
        ({"image_mean": 100, "image_std": 2, "do_rescale": False}, "vit", [77.5, 13.75, -50]),
        ({"do_normalize": False, "rescale_factor": 2 / 255, "rescale_offset": True}, "any", [1, 0, -1]),
        ({"image_mean": 0.5, "image_std": 0.5, "include_top": True}, "efficientnet", [2, 0, -2]),
        ({}, "mobilevit", [0, 0.5, 1]),
    ],
)
def test_a_picture_takes_each_step_of_the_preprocessor(processor, model_type, expected):
    orange = np.array([[[1, 0.5, 0]]], np.float32)
    found = stated_normalisation(processor, model_type).apply(orange)
    np.testing.assert_allclose(found[0, 0], expected, atol=1e-4)


def test_a_damaged_preprocessor_is_not_passed_over(library, tmp_path):
    (tiny(library, tmp_path) / "preprocessor_config.json").write_text("{")
    with pytest.raises(OSError, match="preprocessor_config"):
        Network(str(tmp_path))


def test_no_code_in_a_models_folder_is_run(library, tmp_path):
    folder = tiny(library, tmp_path / "net")
    trace = tmp_path / "ran"
    stated = json.loads((folder / "config.json").read_text())
    (folder / "own.py").write_text(f"open({str(trace)!r}, 'w')")
    stated["auto_map"] = {"AutoModel": "own.Model", "AutoConfig": "own.Config"}
    (folder / "config.json").write_text(json.dumps(stated | {"model_type": "own"}))
    with pytest.raises(ValueError, match="runs no other code"):
        Network(str(folder))
    (folder / "config.json").write_text(json.dumps(stated))
    import_module("torch").save(Network(str(folder))._model.state_dict(), folder / "pytorch_model.bin")
    (folder / "model.safetensors").unlink()
    with pytest.raises(OSError, match="safetensors"):
        Network(str(folder))
    assert not trace.exists()


@pytest.mark.parametrize(
    "more", [{"model_type": "rwkv"}, {"model_type": "detr"}, {"transformers_weights": "adapter_model.bin"}]
)
def test_a_model_that_would_fetch_or_unpickle_is_refused_before_it_is_built(library, tmp_path, more):
    (tmp_path / "config.json").write_text(json.dumps({"model_type": "dinov2"} | more))
    with pytest.raises(ValueError, match=more.get("model_type", "not a plain model")):
        Network(str(tmp_path))


def test_the_hub_is_not_asked_to_convert_a_model(library, tmp_path, monkeypatch):
    def download(name, allow_patterns):
        asked.append(name)
        return tmp_path

    asked = []
    (tiny(library, tmp_path) / "model.safetensors").rename(tmp_path / "pytorch_model.bin")
    monkeypatch.setattr("huggingface_hub.snapshot_download", download)
    monkeypatch.setattr(
        "transformers.modeling_utils.auto_conversion", lambda *_, **__: asked.append("convert")
    )
    with pytest.raises(OSError, match="safetensors"):
        Network("someone/model")
    assert set(asked) == {"someone/model"}

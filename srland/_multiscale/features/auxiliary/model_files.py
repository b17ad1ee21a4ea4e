"""A pretrained model's files: fetched, checked and loaded, with how its makers scale a picture.

A saved classifier may name any model, so nothing is loaded that could run code: only architectures of
pictures that `transformers` itself has, and only weights in safetensors.
"""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...._kernels.jit import Floats
from ...._optional import require

_SETTINGS = ["config.json", "preprocessor_config.json", "processor_config.json"]
_WEIGHTS = ["model*.safetensors", "model.safetensors.index.json"]
# With these, loading would fetch kernels or another model, or unpickle a file.
_UNSAFE_KEYS = ("quantization_config", "transformers_weights", "use_timm_backbone", "backbone")
_IMAGENET = {"image_mean": (0.485, 0.456, 0.406), "image_std": (0.229, 0.224, 0.225)}


class Normalisation(NamedTuple):
    """From red, green and blue between 0 and 1 to what a model was trained on."""

    mean: Floats
    deviation: Floats
    is_bgr: bool = False

    def apply(self, picture: Floats) -> Floats:
        """No-data becomes 0."""
        values = np.nan_to_num((picture - self.mean) / self.deviation)
        return values[:, :, ::-1] if self.is_bgr else values


def plain_normalisation(processor: dict[str, Any]) -> Normalisation:
    """The preprocessor's mean and deviation alone, or else ImageNet's."""
    mean, deviation = (np.resize(processor.get(key) or usual, 3) for key, usual in _IMAGENET.items())
    return Normalisation(mean.astype(np.float32), deviation.astype(np.float32))


def stated_normalisation(processor: dict[str, Any], model_type: str) -> Normalisation:
    """With every step that the preprocessor takes."""
    is_mobile = model_type.startswith("mobilevit")  # Its defaults differ from all the others'.
    mean, deviation, _ = plain_normalisation(processor)
    if not processor.get("do_normalize", not is_mobile):
        mean = np.zeros(3, np.float32)
        deviation = np.ones(3, np.float32)
    if processor.get("rescale_offset"):
        mean = mean + 1
    if processor.get("include_top"):
        deviation = deviation * plain_normalisation(processor).deviation
    factor = processor.get("rescale_factor", 1 / 255) if processor.get("do_rescale", True) else 1
    white = np.float32(255 * factor)
    is_bgr = bool(processor.get("do_flip_channel_order", is_mobile))
    return Normalisation(mean / white, deviation / white, is_bgr)


@contextmanager
def _quiet(library: Any) -> Iterator[None]:
    logs = library.utils.logging
    level = logs.get_verbosity()
    has_bars = logs.is_progress_bar_enabled()
    logs.set_verbosity_error()
    logs.disable_progress_bar()
    try:
        yield
    finally:
        logs.set_verbosity(level)
        if has_bars:
            logs.enable_progress_bar()


def _folder(name: str, patterns: list[str]) -> str:
    """That holds these files. Given a name that has no safetensors, `transformers` asks the hub for some."""
    if Path(name).is_dir():
        return name
    hub = require("huggingface_hub", "pretrained", "a backbone")
    return str(hub.snapshot_download(name, allow_patterns=patterns))


def _architecture(library: Any, folder: str) -> Any:
    """Its class, which is checked before it is built, since some fetch kernels then."""
    stated = library.PretrainedConfig.get_config_dict(folder)[0]
    model_type = stated.get("model_type")
    is_plain = model_type in library.CONFIG_MAPPING and "timm" not in model_type
    is_adapter = (Path(folder) / "adapter_config.json").exists()
    if not is_plain or is_adapter or any(stated.get(key) for key in _UNSAFE_KEYS):
        raise ValueError(
            f"it is not a plain model of a kind that transformers has (its type is {model_type!r}), and "
            "srland runs no other code"
        )
    architecture = library.MODEL_MAPPING[library.CONFIG_MAPPING[model_type]]
    taken = inspect.signature(architecture.forward).parameters
    if "pixel_values" not in taken:
        raise ValueError(f"a model of type {model_type!r} is not one of pictures")
    if "decoder_inputs_embeds" in taken:
        raise ValueError(f"a model of type {model_type!r} gives features of objects, and not of patches")
    return architecture


class LoadedModel(NamedTuple):
    model: Any
    missing: list[str]  # the weights that its file lacks
    processor: dict[str, Any]  # what its preprocessor's file says, if it has one


def load_model(library: Any, name: str) -> LoadedModel:
    """By its name on the Hugging Face hub, or from a folder."""
    with _quiet(library):
        architecture = _architecture(library, _folder(name, _SETTINGS))
        folder = _folder(name, _SETTINGS + _WEIGHTS)
        model, report = architecture.from_pretrained(
            folder,
            use_safetensors=True,
            local_files_only=True,
            # A configuration may name an attention kernel to fetch from a hub.
            attn_implementation="sdpa" if getattr(architecture, "_supports_sdpa", False) else "eager",
            output_loading_info=True,
        )
        try:
            processor = library.ImageProcessingMixin.get_image_processor_dict(folder)[0]
        except OSError:
            if (Path(folder) / "preprocessor_config.json").exists():
                raise
            processor = {}
    return LoadedModel(model, sorted(report["missing_keys"]), processor)

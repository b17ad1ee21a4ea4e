"""A pretrained vision model, from a picture to a grid of features. Only this module imports PyTorch.

A saved classifier may name any model, so nothing is loaded that could run code: only architectures that
`transformers` itself has, and only weights in safetensors.
"""

import hashlib
import inspect
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...._kernels.jit import Floats
from ...._optional import require

_IMAGENET = {"image_mean": (0.485, 0.456, 0.406), "image_std": (0.229, 0.224, 0.225)}
_PROBE = 224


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


def _load(library: Any, name: str) -> tuple[Any, list[str], dict[str, Any]]:
    """The model, the weights that its file lacks, and how its pictures are scaled."""
    stated = library.PretrainedConfig.get_config_dict(name)[0]
    kind = stated.get("model_type")
    if kind not in library.CONFIG_MAPPING or "timm" in kind or "quantization_config" in stated:
        raise ValueError(
            "it is not a plain model of a kind that transformers has, and srland runs no other code"
        )
    config = library.AutoConfig.from_pretrained(name, trust_remote_code=False)
    # A configuration may name an attention kernel to fetch from a hub.
    has_sdpa = getattr(library.MODEL_MAPPING[type(config)], "_supports_sdpa", False)
    model, report = library.AutoModel.from_pretrained(
        name,
        trust_remote_code=False,
        use_safetensors=True,
        attn_implementation="sdpa" if has_sdpa else "eager",
        output_loading_info=True,
    )
    scaling = dict[str, Any](_IMAGENET)
    with suppress(OSError):
        scaling |= library.ImageProcessingMixin.get_image_processor_dict(name)[0]
    return model, sorted(report["missing_keys"]), scaling


class Network:
    """By its name on the Hugging Face hub, or from a folder."""

    def __init__(self, name: str) -> None:
        self._torch = torch = require("torch", "pretrained", "a backbone")
        library = require("transformers", "pretrained", "a backbone")
        path = Path(name)
        if not path.is_dir() and (path.is_absolute() or name.startswith(".") or path.exists()):
            raise FileNotFoundError(f"the backbone {name} is not a folder")
        self.name = str(path.absolute()) if path.is_dir() else name
        try:
            with _quiet(library):
                model, missing, scaling = _load(library, name)
            if lacking := [key for key in missing if "pooler" not in key]:
                raise ValueError(f"its file lacks weights, such as {lacking[0]}")
            # The names of the weights differ between releases of transformers, so only their values count.
            digests = sorted(
                hashlib.sha256(weights.float().contiguous().numpy().tobytes()).digest()
                for key, weights in model.state_dict().items()
                if key not in missing and weights.is_floating_point()
            )
            self.checksum = hashlib.sha256(b"".join(digests)).hexdigest()
            self.device = (
                "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"
            )
            self._model = getattr(model, "vision_model", model).float().eval().to(self.device)
            self._mean, self._deviation = (np.array(scaling[key], np.float32) for key in _IMAGENET)
            self._probe()
        except (ImportError, MemoryError):
            raise
        except Exception as error:  # The hub's client and each architecture have their own kinds.
            kind = OSError if isinstance(error, OSError) else ValueError
            raise kind(f"cannot use the backbone {name!r}: {error}") from error

    def _probe(self) -> None:
        """Find the side of the square that a feature stands for, and how many features it has."""
        taken = inspect.signature(self._model.forward).parameters
        if "pixel_values" not in taken:
            raise ValueError("it is not a model of pictures")
        self._options = {"interpolate_pos_encoding": True} if "interpolate_pos_encoding" in taken else {}
        states = self._run(np.zeros((_PROBE, _PROBE, 3), np.float32))
        self.stride = _PROBE // states.shape[1] if states.ndim == 3 else int(self._model.config.patch_size)
        if states.ndim == 2 and len(states) < (_PROBE // self.stride) ** 2:
            raise ValueError("it does not give a feature for each of its patches")
        self.depth = states.shape[0 if states.ndim == 3 else 1]

    def _run(self, picture: Floats) -> Floats:
        values = self._torch.from_numpy(np.ascontiguousarray(np.moveaxis(picture, 2, 0)))[None]
        with self._torch.inference_mode():
            states = self._model(pixel_values=values.to(self.device), **self._options).last_hidden_state
            return states[0].cpu().numpy()

    @contextmanager
    def keeping_threads(self) -> Iterator[None]:
        """`features` takes one thread, since PyTorch's sums may depend on their count. This puts it back."""
        before = self._torch.get_num_threads()
        try:
            yield
        finally:
            self._torch.set_num_threads(before)

    def features(self, picture: Floats) -> Floats:
        """A grid of them, for (rows, cols, 3) from 0 to 1, in whole strides and with NaN on no-data."""
        self._torch.set_num_threads(1)
        states = self._run(np.nan_to_num((picture - self._mean) / self._deviation))
        if states.ndim == 3:
            return np.moveaxis(states, 0, 2)
        rows, columns = (side // self.stride for side in picture.shape[:2])
        # A transformer's tokens for the whole picture come before its patches'.
        return states[-rows * columns :].reshape(rows, columns, -1)


@lru_cache(1)
def network_with(name: str, checksum: str) -> Network:
    """The very one that a classifier learnt with. It is kept for the next scene."""
    network = Network(name)
    if network.checksum != checksum:
        raise ValueError(
            f"the backbone {name!r} has other weights than were learnt with (checksum "
            f"{network.checksum[:12]}, not {checksum[:12]}); give the folder of the right one with "
            "--backbone, or backbone in load_classifier or load_predictor"
        )
    return network

"""A pretrained vision model, from a picture to a grid of features. Only this module imports PyTorch."""

import hashlib
import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ...._kernels.jit import Floats
from ...._optional import require
from .model_files import load_model, stated_normalisation

_PROBE = 224  # pixels


def _checksum(model: Any, missing: list[str]) -> str:
    """The names of the weights differ between releases of transformers, so only their values count."""
    digests = sorted(
        hashlib.sha256(weights.float().contiguous().numpy().tobytes()).digest()
        for key, weights in model.state_dict().items()
        if key not in missing and weights.is_floating_point()
    )
    return hashlib.sha256(b"".join(digests)).hexdigest()


def _token_stride(config: Any) -> int:
    """The side of the square that a token stands for, or 0 if that is not known."""
    if config.model_type in ("swin", "swinv2", "focalnet", "dinov3_convnext"):  # Each later stage halves.
        return int(getattr(config, "patch_size", 4)) << (len(config.depths) - 1)
    side = getattr(config, "patch_size", 0)
    return side if isinstance(side, int) else 0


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
            model, missing, self.processor = load_model(library, name)
            if lacking := [key for key in missing if "pooler" not in key]:
                raise ValueError(f"its file lacks weights, such as {lacking[0]}")
            self.checksum = _checksum(model, missing)
            self.device = (
                "cuda" if torch.cuda.is_available() else "mps" if torch.backends.mps.is_available() else "cpu"
            )
            self._model = getattr(model, "vision_model", model).float().eval().to(self.device)
            self.normalisation = stated_normalisation(self.processor, model.config.model_type)
            self._probe()
        except (ImportError, MemoryError):
            raise
        except Exception as error:  # The hub's client and each architecture have their own kinds.
            kind = OSError if isinstance(error, OSError) else ValueError
            raise kind(f"cannot use the backbone {name!r}: {error}") from error

    def _probe(self) -> None:
        """Find the side of the square that a feature stands for, and how many features it has."""
        config = self._model.config
        taken = inspect.signature(self._model.forward).parameters
        self._can_interpolate = "interpolate_pos_encoding" in taken
        self.stride = _token_stride(config)
        self.n_trailing = getattr(config, "num_detection_tokens", 0)  # YOLOS has these after its patches.
        self._least_side = 0
        if config.model_type in ("swin", "swinv2"):  # Its windows must fit in its last stage.
            self._least_side = self.stride * (config.window_size + 1)
        if config.model_type == "vit_mae":  # It hides most patches unless it is told not to.
            config.mask_ratio = 0.0

        side = max(_PROBE, self._least_side)
        states = self._run(np.zeros((side, side, 3), np.float32))
        try:
            self._run(np.zeros((side, 2 * side, 3), np.float32))
        except (RuntimeError, ValueError) as error:
            raise ValueError(
                f"a model of type {config.model_type!r} takes only one size of picture"
            ) from error
        if states.ndim == 3:
            self.stride = side // states.shape[1]
            self.depth = states.shape[0]
            return
        n_patches = (side // self.stride) ** 2 if self.stride else 0
        most_leading = 2 + getattr(config, "num_register_tokens", 0) + getattr(config, "n_cls_tokens", 0)
        if not (n_patches and 0 <= len(states) - n_patches - self.n_trailing <= most_leading):
            raise ValueError(f"srland cannot place the features of a model of type {config.model_type!r}")
        self.depth = states.shape[1]

    def _run(self, picture: Floats) -> Floats:
        torch = self._torch
        values = torch.from_numpy(np.moveaxis(picture, 2, 0).copy())[None]
        options = dict[str, Any]()
        if self._can_interpolate:
            options["interpolate_pos_encoding"] = True
        if self._model.config.model_type == "vit_mae":  # It orders the patches by this, or else at random.
            n_patches = (picture.shape[0] // self.stride) * (picture.shape[1] // self.stride)
            options["noise"] = torch.arange(n_patches, dtype=torch.float32, device=self.device)[None]
        with torch.inference_mode():
            states = self._model(pixel_values=values.to(self.device), **options).last_hidden_state
            return states[0].cpu().numpy()

    @contextmanager
    def keeping_threads(self) -> Iterator[None]:
        """`features` takes one thread, since PyTorch's sums may depend on their count. This puts it back."""
        before = self._torch.get_num_threads()
        try:
            yield
        finally:
            self._torch.set_num_threads(before)

    def features(self, picture: Floats, takes_last_tokens: bool = False) -> Floats:
        """A grid of them, for (rows, cols, 3) in whole strides, which is normalised already."""
        self._torch.set_num_threads(1)
        rows, columns = (side // self.stride for side in picture.shape[:2])
        more = [(0, max(0, self._least_side - side)) for side in picture.shape[:2]]
        picture = np.pad(picture, [*more, (0, 0)], "symmetric")
        states = self._run(picture)
        if states.ndim == 3:
            return np.moveaxis(states, 0, 2)
        down, across = (side // self.stride for side in picture.shape[:2])
        # A transformer's tokens for the whole picture come before its patches'.
        stop = len(states) if takes_last_tokens else len(states) - self.n_trailing
        return states[stop - down * across : stop].reshape(down, across, -1)[:rows, :columns]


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

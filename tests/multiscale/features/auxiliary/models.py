"""Tiny pretrained models, with random weights."""

import os
from importlib import import_module

IS_DUE = bool(os.environ.get("SRLAND_PRETRAINED"))
_PLAIN = {"hidden_size": 24, "num_hidden_layers": 1, "num_attention_heads": 2, "intermediate_size": 24}
_STAGES = {"hidden_sizes": [8, 8, 8, 12], "depths": [1, 1, 1, 1]}
_WINDOWED = {"embed_dim": 8, "depths": [2, 2, 2, 2], "num_heads": [1, 1, 1, 1]}
_SIZES = {
    "ResNet": {"embedding_size": 8, "hidden_sizes": [8, 12], "depths": [1, 1]},
    "ConvNext": _STAGES,
    "DINOv3ConvNext": _STAGES,
    "Swin": _WINDOWED,
    "Swinv2": _WINDOWED,
    "Hiera": _WINDOWED,
}


def tiny(library, folder, seed=0, kind="Dinov2"):
    import_module("torch").manual_seed(seed)
    config = getattr(library, f"{kind}Config")(**_SIZES.get(kind, _PLAIN))
    getattr(library, f"{kind}Model")(config).save_pretrained(folder)
    return folder

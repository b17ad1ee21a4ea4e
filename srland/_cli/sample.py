"""`srland sample`."""

from argparse import Namespace

from .._assess.sampling import draw_sample
from .._io.answers.keys import COLUMN, sample_keys
from .._io.answers.queries import check_query_path, write_places
from .._io.scenes.labels import Band
from .._io.scenes.resampling import needs_resampling


def run(arguments: Namespace) -> None:
    class_map = Band(arguments.map, arguments.variable)
    confidence = arguments.confidence and Band(arguments.confidence)
    check_query_path(arguments.output, class_map.scene)
    if confidence and needs_resampling(confidence.scene, class_map.scene):
        raise ValueError(f"{arguments.confidence} is not on the grid of {arguments.map}")
    class_map.class_names()
    sample = draw_sample(class_map, arguments.n, confidence, arguments.seed)
    write_places(
        arguments.output, sample.pixels, class_map.scene, {COLUMN: sample_keys(sample, class_map.shape)}
    )
    print(f"wrote {len(sample.pixels)} points to {arguments.output}; label them without looking at the map")

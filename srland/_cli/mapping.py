"""What `classify` and `regress` share: where their outputs go, and writing them."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from .._checks import warn
from .._io.answers.answer_set import AnswerSet
from .._io.answers.learners import write_suspects
from .._io.answers.measurements import MeasurementSet
from .._io.answers.queries import check_query_path
from .._io.maps.files import map_files, write_raster
from .._io.maps.folders import map_paths
from .._io.maps.raster import source_rasters
from .._io.maps.sieve import MinArea, sieved
from .._io.survey import Survey
from .._learner.campaign import Campaign
from .._learner.map_source import LayerName
from .._multiscale.learner import MultiscaleLand
from .._multiscale.portable.base import check_saved_path
from .._multiscale.regressor import MultiscaleRegressor
from .._runtime.progress import reporting
from .._scene.collection import as_collection
from .._wording import some_names
from .inputs import check_outputs, named_layers, on_terminal

MapPaths = dict[LayerName, list[Path]]  # for each scene


def checked_outputs(arguments: Namespace, scenes: Any, saved: Path | None, kind: str) -> MapPaths:
    """Before the work. `saved` is where a classifier or a predictor goes, as `kind` says."""
    names = as_collection(scenes).layout.names
    outputs = {
        layer: map_paths(output, names) if arguments.collection else [output]
        for layer, output in named_layers(arguments).items()
    }
    files = [file for paths in outputs.values() for path in paths for file in map_files(path)]
    if saved:
        check_saved_path(saved, kind)
        # It holds all that the prior held, so it may take its place.
        if not (arguments.prior and arguments.prior.resolve() == saved.resolve()):
            files.append(saved)
    if arguments.suspects:
        files.append(check_query_path(arguments.suspects, Survey(scenes)))
    check_outputs(arguments, scenes, files)
    return outputs


def _warn_of_empty_maps(campaign: Campaign) -> None:
    """The fit refuses a lone scene that has no usable pixel."""
    names = campaign.layout.names if campaign.layout.is_collection else []
    if empty := [name for position, name in enumerate(names) if not campaign.usable(position).any()]:
        warn(
            f"no pixel of {some_names(empty)} can be mapped: each is masked, or lacks data in a band or date "
            "that the others have; see `srland info`, and for gaps give --fill-gaps"
        )


def write_maps(
    arguments: Namespace, campaign: Campaign, scenes: Any, outputs: MapPaths, min_area: MinArea | None = None
) -> None:
    _warn_of_empty_maps(campaign)
    sources = {layer: campaign.map_source(layer) for layer in outputs}
    for layer, paths in outputs.items():
        source = sources[layer]
        least = min_area if layer == "label" else None
        with reporting(on_terminal()) as report:
            rasters = source_rasters(source, layer, report)
            for path, scene, raster in zip(paths, as_collection(scenes).scenes, rasters, strict=True):
                raster = raster._replace(
                    memory_limit=arguments.memory_limit, scratch_dir=arguments.scratch_dir
                )
                write_raster(path, sieved(raster, least, scene), scene, source.legend.names)
        written = f"{len(paths)} maps to {named_layers(arguments)[layer]}" if len(paths) > 1 else path
        bands = raster.axis.labels if raster.axis and layer != "probability" else ()
        print(f"wrote {written}, with the bands {', '.join(bands)}" if bands else f"wrote {written}")


def report_learning(
    arguments: Namespace,
    learner: MultiscaleLand | MultiscaleRegressor,
    collected: AnswerSet | MeasurementSet,
    scenes: Any,
) -> None:
    """The list of suspects, and the shares of weight."""
    if arguments.suspects:
        count = write_suspects(arguments.suspects, learner, collected, Survey(scenes))
        print(f"wrote {arguments.suspects}, with {count} to check" if count else "no answer is suspect")
    shares = (f"{name} {share:.0%}" for name, share in learner.weight_shares().items())
    print(f"share of the learnt weight: {', '.join(shares)}")

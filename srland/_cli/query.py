"""`srland query`."""

from argparse import Namespace

from .. import plot
from .._figures import MOST_ON_SHEET, check_picture_path
from .._io.answers.queries import check_query_path, write_places
from .._io.survey import Survey
from .._runtime.atomic import atomic
from .inputs import check_outputs, collect_answers, fitted_learner, open_scenes, read_area, teach_round


def run(arguments: Namespace) -> None:
    scene = open_scenes(arguments)
    sheet = arguments.sheet
    outputs = [check_query_path(arguments.output, Survey(scene))]
    if sheet:
        if sheet.suffix.lower() not in (".png", ".pdf") or arguments.n > MOST_ON_SHEET:
            raise ValueError(f"--sheet must be a .png or .pdf file, of at most {MOST_ON_SHEET} queries")
        outputs.append(check_picture_path("--sheet", sheet))
    check_outputs(arguments, scene, outputs, arguments.candidates)
    answer_set = collect_answers(arguments, scene)
    candidates = read_area(arguments.candidates, arguments, scene)
    learner = fitted_learner(arguments, scene, trusting=True)
    teach_round(arguments, learner, answer_set)
    pixels = learner.query(arguments.n, candidates)
    write_places(arguments.output, pixels, Survey(scene), {}, quantities=arguments.quantity)
    print(f"wrote {len(pixels)} queries to {arguments.output}")
    if sheet:
        with atomic(sheet) as draft:
            plot.query_sheet(scene, pixels).savefig(draft, format=sheet.suffix[1:].lower())
        print(f"wrote {sheet}")

"""`srland trip`."""

from argparse import Namespace

import numpy as np

from .._figures import check_picture_path
from .._io.answers.cells import ARRIVAL, STOP
from .._io.answers.queries import check_query_path, write_places
from .._io.survey import Survey
from .._io.trips.area import Area, find_area
from .._io.trips.cost_surface import CostSurface, on_open_ground, read_cost_surface
from .._io.trips.sheet import CAUTION, Itinerary, clock, write_sheet
from .._land.learner import SRLand
from .._learner.campaign import Campaign
from .._scene.collection import as_collection
from .._scene.layout import Layout
from .._trips.checks import check_times
from .._trips.route import Day, Trip, places_of
from .._trips.terrain import Terrain
from .._trips.travel import Straight
from .._wording import plural
from .inputs import check_outputs, collect_answers, fitted_learner, open_scenes, read_area, teach_round

_ROAD_SPEED = 40.0  # km/h
_NEEDS_MULTISCALE = "a trip needs --method multiscale: SR LAND does not say what an answer is worth"


def _day(arguments: Namespace, scenes: object) -> tuple[Day, Area, CostSurface | None]:
    minutes, stop_minutes = check_times(60 * arguments.hours, arguments.stop_minutes)
    if arguments.road_speed and not arguments.roads:
        raise ValueError("--road-speed needs --roads")
    speeds = np.array([arguments.speed, arguments.road_speed or _ROAD_SPEED]) * 1000 / 60  # metres a minute
    reach = (minutes - stop_minutes) * (speeds.max() if arguments.roads else speeds[0])
    area = find_area(as_collection(scenes), arguments.start, arguments.end or arguments.start, reach)
    walking, driving = (area.metres / speeds).tolist()
    if not (arguments.roads or arguments.barriers or arguments.elevation):
        return Day(Straight(walking), area.ends[0], area.ends[1], minutes, stop_minutes), area, None
    surface = read_cost_surface(
        area, walking, driving, arguments.roads, arguments.barriers, arguments.elevation
    )
    start = on_open_ground("--start", area.ends[0], area, surface)
    end = on_open_ground("--end", area.ends[1], area, surface)
    minutes -= walking * np.hypot(*(area.ends - [start, end]).T).sum()
    return Day(Terrain(surface.pace), start, end, minutes, stop_minutes), area, surface


def _on_earth(trip: Trip, area: Area, layout: Layout) -> Itinerary:
    places = places_of(layout, area.locate, layout.pixels(trip.pixels))
    length = np.hypot(*np.diff(trip.path, axis=0).T).sum() * area.metres / 1000
    summary = f"{plural(len(places), 'stop')} and {length:.1f} km, in {clock(trip.minutes)} hours"
    return Itinerary(trip.pixels, area.lon_lat(places), trip.arrivals, area.lon_lat(trip.path), summary)


def run(arguments: Namespace) -> None:
    if arguments.method == "srland":
        raise ValueError(_NEEDS_MULTISCALE)
    scenes = open_scenes(arguments)
    sheet = arguments.sheet
    survey = Survey(scenes)
    outputs = [check_query_path(arguments.output, survey)]
    if sheet:
        outputs.append(check_picture_path("--sheet", sheet))
    maps = *arguments.roads, *arguments.barriers, arguments.elevation
    check_outputs(arguments, scenes, outputs, arguments.candidates, *maps)
    collected = collect_answers(arguments, scenes)
    candidates = read_area(arguments.candidates, arguments, scenes)
    day, area, surface = _day(arguments, scenes)
    learner = fitted_learner(arguments, scenes, trusting=True)
    if isinstance(learner, SRLand):
        raise ValueError(_NEEDS_MULTISCALE)
    teach_round(arguments, learner, collected)
    itinerary = _on_earth(Campaign(learner).trip(day, area.locate, candidates), area, survey.layout)
    columns = {STOP: list(range(1, len(itinerary.pixels) + 1)), ARRIVAL: itinerary.arrivals.round(1).tolist()}
    write_places(arguments.output, itinerary.pixels, survey, columns, itinerary.track, arguments.quantity)
    print(f"wrote {itinerary.summary}, to {arguments.output}")
    if sheet:
        write_sheet(sheet, itinerary, area, survey.layout, surface)
        print(f"wrote {sheet}")
    print(CAUTION)

"""From a map of a quantity to a sheet, and from the measurements to figures."""

import csv
import json
import os
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray

import srland
from srland._io.cell_areas import wgs84
from tests.io.files import geotiff

GENERATOR = np.random.default_rng(0)
TRUE = (GENERATOR.gamma(2, 5, (30, 40)) - 3).clip(0).round(2).astype("f")
MAP = (0.8 * TRUE + GENERATOR.normal(0, 2, TRUE.shape)).clip(0).astype("f")
MAP[:3] = np.nan
FIGURES = ("rmse", "bias", "r2", "mean")


def raster(path, values, names=(), **profile):
    geotiff(path, values, **profile)
    if names:
        with rasterio.open(path, "r+") as dataset:
            dataset.descriptions = names


def lines_of(name="check.csv"):
    with open(name, encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def save(lines, name="done.csv"):
    """As a German spreadsheet would."""
    with open(name, "w", newline="") as file:
        rows = ([str(cell).replace(".", ",") for cell in line.values()] for line in lines)
        csv.writer(file, delimiter=";").writerows([list(lines[0]), *rows])


def measured(**truths):
    return [
        line | {name: f"{true[int(line['row']), int(line['col'])]:.2f}" for name, true in truths.items()}
        for line in lines_of()
    ]


def figures(run, line="cover.tif --labels done.csv", name="cover"):
    return json.JSONDecoder().raw_decode(run(f"assess {line} --json"))[0]["quantities"][name]


def check(report, mapped=MAP, true=TRUE, pixel=0.09):
    sample = srland.draw_sample(mapped, 60, quantity=True)
    result = srland.assess_quantity(mapped, sample, true[tuple(sample.pixels.T)])
    for name in FIGURES:
        assert list(report[name].values()) == pytest.approx(getattr(result, name), 1e-4)
    assert list(report["total"].values()) == pytest.approx(pixel * np.array(result.total), 1e-4)


@pytest.fixture
def done(run):
    raster("cover.tif", MAP, ["cover"], nodata=np.nan)
    run("sample cover.tif -n 60 -o check.csv")
    save(measured(cover=TRUE))
    return measured(cover=TRUE)


def test_a_sheet_hides_the_map_and_gives_the_figures_of_python(done, run):
    assert list(done[0]) == ["row", "col", "cover", "x", "y", "longitude", "latitude", "sample_key"]
    assert {line["cover"] for line in lines_of()} == {""}
    assert "0.00" in {line["cover"] for line in done}
    report = figures(run)
    check(report)
    assert report["mapped_mean"] == pytest.approx(np.nanmean(MAP))
    text = run("assess cover.tif --labels done.csv --plot errors.png")
    assert "in value × ha, over 97.2 ha" in text and f"{report['r2']['value']:.3f}" in text
    assert "warning" not in text and Path("errors.png").stat().st_size


@pytest.mark.parametrize("names", ["cover", "cover,soil"])
@pytest.mark.parametrize("suffix", ["tif", "hdr", "npy", "nc", "zarr"])
def test_a_regressors_map_in_each_format(run, suffix, names):
    truths = {"cover": TRUE[:20, :24], "soil": 50 - TRUE[:20, :24]}
    truths = {name: truths[name] for name in names.split(",")}
    geotiff("small.tif", np.dstack([MAP[:20, :24], MAP[:20, :24] ** 2, 1 + np.sin(MAP[:20, :24])]))
    srland.write_queries("check.csv", np.argwhere(MAP[:20, :24] >= 0)[::15])
    save(measured(**truths), "plots.csv")
    run(f"regress small.tif --labels plots.csv --quantity {names} -o map.{suffix}")
    assert "warning" not in run(f"sample map.{suffix} -n {17 * 24} -o check.csv")
    save(measured(**truths))
    for name, true in truths.items():
        report = figures(run, f"map.{suffix} --labels done.csv", name)
        assert report["total"]["value"] == pytest.approx(true[3:].sum() * (1 if suffix == "npy" else 0.09))
        assert report["r2"]["value"] > 0.6


@pytest.mark.parametrize("suffix", ["gpkg", "geojson", "kml", "gpx"])
def test_a_sample_in_another_format_holds_the_design(done, run, suffix):
    run(f"sample cover.tif -n 60 -o check.{suffix}")
    save([{name: line[name] for name in ("x", "y", "cover")} for line in done])
    check(figures(run, f"cover.tif --labels check.{suffix} --labels done.csv"))


def test_a_dataset_is_assessed_by_its_value(run):
    layers = {"low": MAP - 1, "value": MAP, "high": MAP + 1}
    xarray.Dataset({name: (("y", "x"), values) for name, values in layers.items()}).to_netcdf("map.nc")
    run("sample map.nc -n 60 -o check.csv --quantity cover")
    save(measured(cover=TRUE))
    check(figures(run, "map.nc --labels done.csv --quantity cover"), pixel=1)
    assert "value × pixels" in run("assess map.nc --labels done.csv --quantity cover")


def test_bands_and_columns_go_by_name(run):
    raster("both.tif", np.dstack([50 - MAP, MAP]), ["=soil", "cover"])
    run("sample both.tif -n 60 -o check.csv")
    assert list(lines_of()[0])[2:4] == ["'=soil", "cover"]
    save(measured(field=TRUE))
    check(figures(run, "both.tif --labels done.csv --quantity Cover --label-field field", "Cover"))
    assert "'=soil', 'cover'" in run("assess both.tif --labels done.csv --quantity depth", fails=True)


def test_whole_numbers_are_classes_unless_a_quantity_is_named(run):
    raster("cover.tif", np.nan_to_num(MAP.round(), nan=99), ["cover"])
    assert "label them" in run("sample cover.tif -o check.csv --nodata 99")
    save(measured(cover=TRUE))
    assert "drawn on a map of classes" in run(
        "assess cover.tif --labels done.csv --quantity cover", fails=True
    )
    os.remove("check.csv")
    run("sample cover.tif -n 60 -o check.csv --nodata 99 --quantity cover")
    save(measured(cover=TRUE))
    check(figures(run, "cover.tif --labels done.csv --quantity cover"), MAP.round())
    assert "--quantity" in run("assess cover.tif --labels done.csv", fails=True)


def test_scaled_integers_are_unpacked(run):
    raster("cover.tif", np.nan_to_num(100 * MAP, nan=-1).round().astype(np.int16), nodata=-1)
    with rasterio.open("cover.tif", "r+") as dataset:
        dataset.scales = [0.01]
    run("sample cover.tif -n 60 -o check.csv --quantity cover")
    save(measured(cover=TRUE))
    check(figures(run, "cover.tif --labels done.csv --quantity cover"), MAP.round(2))


def test_open_lines_are_counted_and_bad_cells_named(done, run):
    for line, cell in zip(done, ["", "NA", "?"], strict=False):
        line["cover"] = cell
    save(done[:-1])
    assert figures(run)["points"] == {"answered": 56, "could_not_tell": 1, "unanswered": 3}
    save([done[0] | {"cover": "<5"}, *done[1:]])
    assert "line 2" in run("assess cover.tif --labels done.csv", fails=True)
    assert "fill in more" in run("assess cover.tif --labels check.csv", fails=True)


def test_each_quantity_counts_its_own_answers(run):
    raster("both.tif", np.dstack([50 - MAP, MAP]), ["soil", "cover"])
    run("sample both.tif -n 60 -o check.csv")
    first, second, *rest = measured(soil=50 - TRUE, cover=TRUE)
    save([first | {"soil": "?"}, second | {"soil": ""}, *rest])
    check(figures(run, "both.tif --labels done.csv"))
    soil = figures(run, "both.tif --labels done.csv --plot both.png", "soil")
    assert soil["points"] == {"answered": 58, "could_not_tell": 1, "unanswered": 1}


def test_a_remade_map(done, run):
    raster("cover.tif", (MAP + TRUE) / 2, ["cover"])
    check(figures(run), (MAP + TRUE) / 2)
    raster("cover.tif", np.where(MAP > 9, np.nan, MAP), ["cover"])
    assert "not the 1080 that were sampled" in run("assess cover.tif --labels done.csv")
    mean = np.mean([float(line["cover"]) for line in done])
    assert figures(run)["total"]["value"] == pytest.approx(97.2 * mean)


def test_a_map_on_a_finer_grid(done, run):
    before = figures(run)
    finer = rasterio.Affine(10, 0, 380000, 0, -10, 5820000)
    raster("cover.tif", MAP.repeat(3, 0).repeat(3, 1), ["cover"], transform=finer)
    assert "another grid" in run("assess cover.tif --labels done.csv")
    assert figures(run)["total"] == pytest.approx(before["total"])


def test_own_points_need_a_design_and_queries_are_refused(done, run):
    save([{name: line[name] for name in ("x", "y", "cover")} for line in done])
    assert "--design simple" in run("assess cover.tif --labels done.csv", fails=True)
    assert "no classes" in run("assess cover.tif --labels done.csv --design by-class", fails=True)
    check(figures(run, "cover.tif --labels done.csv --design simple"))
    assert "warning" not in run("assess cover.tif --labels done.csv --design simple")
    save([{"cover": TRUE[row, col], "col": col, "row": row} for row, col in np.argwhere(MAP > 12)])
    assert "as random ones would" in run("assess cover.tif --labels done.csv --design simple")
    save([{"cover": MAP[row, col], "col": col, "row": row} for row, col in np.argwhere(MAP >= 0)[::17]])
    assert "if they taught it" in run("assess cover.tif --labels done.csv --design simple")
    run("query scene.tif -n 8 --quantity cover -o queries.csv")
    save([line | {"cover": 2.5} for line in lines_of("queries.csv")])
    assert "`srland query`" in run("assess cover.tif --labels done.csv --design simple", fails=True)


def test_a_census_takes_the_mean_of_a_finer_truth(done, run):
    fine = TRUE.repeat(2, 0).repeat(2, 1) + np.resize([1, -1], (60, 80)).astype("f")
    raster("fine.tif", fine, transform=rasterio.Affine(15, 0, 380000, 0, -15, 5820000))
    raster("true.tif", TRUE)
    errors = (MAP - TRUE)[3:]
    exact = [
        np.mean(errors**2) ** 0.5,
        errors.mean(),
        1 - np.mean(errors**2) / TRUE[3:].var(),
        TRUE[3:].mean(),
    ]
    for truth in ("true.tif", "fine.tif"):
        report = figures(run, f"cover.tif --labels {truth} --plot census.png")
        assert [report[name]["high"] for name in FIGURES] == pytest.approx(exact, 1e-4)
    raster("part.tif", np.where(np.arange(40) < 20, TRUE, -1).astype("f"))
    assert "only part" in run("assess cover.tif --labels part.tif --nodata -1", fails=True)
    report = figures(run, "cover.tif --labels part.tif --nodata -1 --design census")
    assert report["total"]["value"] == pytest.approx(0.09 * TRUE[3:, :20].sum())


def test_shared_ground_counts_once_and_pixels_by_their_area(run):
    os.mkdir("maps")
    grid = rasterio.Affine(1, 0, 0, 0, -2, 70)
    raster("maps/a.tif", MAP[:, :25], ["cover"], crs="EPSG:4326", transform=grid)
    raster(
        "maps/b.tif", MAP[:, 15:], ["cover"], crs="EPSG:4326", transform=rasterio.Affine(1, 0, 15, 0, -2, 70)
    )
    raster("true.tif", TRUE, crs="EPSG:4326", transform=grid)
    rings = (([0, 1, 1, 0], [top - 2, top - 2, top, top]) for top in range(64, 10, -2))
    hectares = [wgs84().polygon_area_perimeter(*ring)[0] / 1e4 for ring in rings]
    run("sample maps --collection -n 1080 -o check.csv")
    places = ((line, int(line["row"]), int(float(line["x"]))) for line in lines_of())
    save([line | {"cover": f"{TRUE[row, column]:.2f}"} for line, row, column in places])
    for labels in ("done.csv", "true.tif"):
        report = figures(run, f"maps --collection --labels {labels}")
        assert report["total"]["value"] == pytest.approx(TRUE[3:].sum(axis=1) @ hectares, 1e-3)


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ("--zero-is-class", "0 is always a value"),
        ("--confidence cover.tif", "for a map of classes"),
        ("--quantity x", "its own `x` column"),
    ],
)
def test_options_that_do_not_fit_are_refused(done, run, options, error):
    assert error in run(f"sample cover.tif -o new.csv {options}", fails=True)


def test_a_precision_is_only_for_classes(done, run):
    assert "--precision is for" in run("assess cover.tif --labels done.csv --precision 0.1", fails=True)

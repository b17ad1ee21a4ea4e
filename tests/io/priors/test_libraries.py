import numpy as np
import pytest
import rasterio

import srland
from srland._io.priors.libraries import _classes
from tests.helpers import agrees, fields
from tests.io.files import geotiff

pytestmark = pytest.mark.filterwarnings("error::srland.SrlandWarning")
FINE = np.arange(400.0, 1001, 2)
BANDS = np.linspace(450, 950, 12)
NAMES = ["grass 1", "grass_2", "soil", "water"]
_, TRUTH = fields()


def spectra(wavelengths):
    ramp = (wavelengths - 400) / 600
    grass = 0.05 + 0.4 / (1 + np.exp((710 - wavelengths) / 25))
    return np.array([grass, 1.1 * grass, 0.1 + 0.2 * ramp, 0.08 - 0.06 * ramp])


CUBE = spectra(BANDS)[TRUTH] + 0.004 * np.random.default_rng(0).normal(size=(*TRUTH.shape, 12))
SCENE = srland.Scene(CUBE, wavelengths=BANDS)


def sli(path, values, wavelengths=FINE, header="lib.hdr", more=""):
    path.write_bytes(values.astype(">f4").tobytes())
    path.with_name(header).write_text(
        f"ENVI\nsamples = {values.shape[1]}\nlines = 4\nbands = 1\nfile type = ENVI Spectral Library\n"
        f"data type = 4\nbyte order = 1\nspectra names = {{\n {', '.join(NAMES)}}}\n{more}"
        + ("" if wavelengths is None else f"wavelength = {{{', '.join(map(str, wavelengths))}}}\n")
    )
    return path


def table(path, rows, delimiter=",", point=".", encoding="utf-8"):
    text = "".join(delimiter.join(str(cell).replace(".", point) for cell in row) + "\r\n" for row in rows)
    path.write_text(text, encoding, newline="")
    return path


def in_columns(title="wavelength", unit=1):
    return [[title, *NAMES], *np.column_stack([FINE * unit, *spectra(FINE)]).tolist()]


def in_rows(prefix=""):
    lines = (
        [number, name, *values]
        for number, (name, values) in enumerate(zip(NAMES, spectra(FINE), strict=True))
    )
    return [["id", "class", *(f"{prefix}{length:g}" for length in FINE)], *lines]


def check(path, scene=SCENE):
    learner = srland.MultiscaleLand().fit(scene, prior=path)
    assert learner.class_names == {1: "grass", 2: "soil", 3: "water"}
    assert agrees(learner.predict(), TRUTH)


@pytest.mark.parametrize(
    "write",
    [
        lambda folder: sli(folder / "lib.sli", spectra(FINE)),
        lambda folder: sli(folder / "lib.sli", spectra(FINE), FINE / 1000, "lib.sli.hdr"),
        lambda folder: sli(folder / "lib.sli", spectra(FINE)).with_suffix(".hdr"),
        lambda folder: sli(folder / "lib.sli", spectra(BANDS), None),
        lambda folder: sli(folder / "lib.sli", np.where(FINE % 10, spectra(FINE), -1.23e34)),
        lambda folder: sli(
            folder / "lib.sli", np.where(FINE % 10, spectra(FINE), -1), more="data ignore value = -1\n"
        ),
        lambda folder: table(folder / "lib.csv", in_columns()),
        lambda folder: table(folder / "lib.csv", in_columns("Wavelength (µm)", 0.001), ";", ",", "utf-8-sig"),
        lambda folder: table(folder / "lib.txt", in_columns("nm"), "\t", encoding="utf-16"),
        lambda folder: table(folder / "lib.csv", in_rows()),
        lambda folder: table(folder / "lib.csv", in_rows("X")),
        lambda folder: table(folder / "lib.csv", [["id", "species", *in_rows()[0][2:]], *in_rows()[1:]]),
        lambda folder: table(
            folder / "lib.csv", [["wavelength", *FINE], *(row[1:] for row in in_rows()[1:])]
        ),
        lambda folder: table(
            folder / "lib.csv", [[*row, 2 if at else "FWHM"] for at, row in enumerate(in_columns())]
        ),
        lambda folder: table(folder / "lib.csv", [*in_columns(), [701, *[-9999] * 4]]),
        lambda folder: sli(
            folder / "lib.sli", 1e4 * spectra(FINE), more="reflectance scale factor = 10000\n"
        ),
    ],
)
def test_a_library_maps_the_scene_with_no_answer(write, tmp_path):
    check(write(tmp_path))


@pytest.mark.parametrize(("scale", "factor"), [(1e4, "10000"), (0.01, "0.01")])
def test_reflectance_on_another_scale_is_converted_with_a_warning(scale, factor, tmp_path):
    with pytest.warns(srland.SrlandWarning, match=f"other units; the library is multiplied by {factor}$"):
        check(sli(tmp_path / "lib.sli", spectra(FINE)), srland.Scene(CUBE * scale, wavelengths=BANDS))


def test_a_declared_scale_and_offset_are_used_in_silence(tmp_path):
    path = geotiff(tmp_path / "scene.tif", (CUBE * 1e4 + 1000).astype(np.uint16))
    with rasterio.open(path, "r+") as file:
        file.scales, file.offsets = [1e-4] * 12, [-0.1] * 12
    check(sli(tmp_path / "lib.sli", spectra(BANDS), None), srland.read_scene(path))


def test_radiance_is_not_taken_for_reflectance(tmp_path):
    radiance = srland.Scene(CUBE * np.geomspace(4000, 30, 12) + 250, wavelengths=BANDS)
    with pytest.warns(srland.SrlandWarning, match="like no pixel's.*reflectance and not radiance"):
        srland.MultiscaleLand().fit(radiance, prior=sli(tmp_path / "lib.sli", spectra(FINE)))


def test_a_library_may_lack_some_bands_but_not_most(tmp_path):
    with pytest.warns(srland.SrlandWarning, match=r"lacks the scene's bands 904.55, 950 nm"):
        check(sli(tmp_path / "lib.sli", spectra(FINE[:220]), FINE[:220]))
    with pytest.raises(srland.MismatchError, match="lacks most of the scene's bands"):
        check(sli(tmp_path / "lib.sli", spectra(FINE[:80]), FINE[:80]))
    with pytest.raises(srland.MismatchError, match="301 bands and the scene 12, and the scene has no wave"):
        check(sli(tmp_path / "lib.sli", spectra(FINE)), CUBE)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([["wavelength", "a"], [400, "dark"]], "must hold a number .*'dark'"),
        ([["wavelength", "a"], [400, 1, 2]], "each of 2 cells"),
        ([["wavelength", "a"], ["", 1]], "wavelength that is missing"),
        ([["name", 400, 500, 600], ["", 1, 2, 3]], "1 spectra and 0 names"),
        ([["class", "wavelength", "value"], ["ash", 400, 1], ["elm", 400, 2]], "one below another"),
        ([["site", "species", 400, 500, 600], ["north", "ash", 1, 2, 3]], "say which column"),
    ],
)
def test_a_faulty_table_is_refused(rows, message, tmp_path):
    with pytest.raises(srland.AnswerError, match=message):
        srland.read_prior(table(tmp_path / "lib.csv", rows), SCENE)


def test_a_sheet_of_points_with_their_spectra_is_no_library(tmp_path):
    rows = [["row", "col", "label", 450, 500, 550], [1, 1, "grass", 1, 2, 3], [2, 2, "soil", 1, 2, 3]]
    assert srland.read_prior(table(tmp_path / "a.csv", rows), SCENE).kind == "class map"


@pytest.mark.parametrize(
    ("names", "classes"),
    [
        (["oak1", "oak2", "CO2"], ["oak", "oak", "CO2"]),
        (["oak00000.asd", "soil_3"], ["oak", "soil"]),
        (["Class 1", "Class 2", "Water"], ["Class 1", "Class 2", "Water"]),
        (["soil 1", "soil 2"], ["soil 1", "soil 2"]),
        (["10", "20"], ["10", "20"]),
    ],
)
def test_numbered_spectra_are_of_one_class(names, classes):
    assert _classes(names) == classes

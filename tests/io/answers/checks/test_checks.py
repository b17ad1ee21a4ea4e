"""Answers of other years, and labels that are amounts."""

from dataclasses import replace

import numpy as np
import pytest

from srland import read_answers
from tests.io.answers.formats.test_gis_answers import text
from tests.io.answers.test_surveys import SCENE
from tests.io.vectors import point, vector

DATED = replace(SCENE, dates=["2023-01-10", "2023-08-19"])


@pytest.mark.parametrize(
    ("header", "other", "same"),
    [
        ("start_date,end_date", "2022-01-01,2022-12-31", "2022-09-01,2023-08-31"),
        ("Year", "2022", "2023.0"),
        ("visited", "25/06/2022", "25.12.2022"),
        ("CreationDate", "6/25/2022 3:04:05 PM", "12/25/2023 3:04:05 PM"),
        ("date", "25-Jun-22", "6/25/23"),
        ("seen", '"June 25, 2022"', "25 Jun 2023"),
        ("obs_date", "20220625", "20230625"),
        ("system:time_start", "1656115200000", "1687651200000"),
        ("Datum", "44737", "45102"),
        ("today,_submission_time", "2022-06-25,2023-06-25T10:00:00", "2023-06-25,2025-06-25T10:00:00"),
    ],
)
def test_answers_of_other_years_give_a_warning(tmp_path, header, other, same):
    path = text(tmp_path / "a.csv", f"row,col,label,{header}\n0,0,a,{same}\n1,1,b,{other}")
    with pytest.warns(UserWarning, match=r"1 answer whose dates .* in 2022, but .* 2023-01-10 .*line 3"):
        assert len(read_answers(path, DATED).labels) == 2
    assert len(read_answers(path, SCENE).labels) == 2


def test_other_numbers_and_dates_are_not_an_answers_date(tmp_path):
    header = "row,col,label,plot,year_planted,EditDate,datum,centimeters,validated_plot"
    path = text(tmp_path / "a.csv", f"{header}\n0,0,a,2019,1998,2025-06-01,WGS 1984,1950,2011")
    assert len(read_answers(path, DATED).labels) == 1


@pytest.mark.parametrize("name", ["a.gpkg", "a.geojson"])
def test_dates_in_a_gis_file(tmp_path, name):
    path = vector(tmp_path / name, [point(1, 1)], label=["a"], day=[np.datetime64("2021-06-01")])
    with pytest.warns(UserWarning, match="are in 2021"):
        read_answers(path, DATED)


def read_column(tmp_path, column, values):
    lines = (f"{index // 20},{index % 20},{value}" for index, value in enumerate(values))
    path = text(tmp_path / "a.csv", f"row,col,{column}\n" + "\n".join(lines))
    return read_answers(path, SCENE, label_field=column)


@pytest.mark.parametrize(
    ("column", "size", "top", "step"),
    [
        ("cover", 40, 100, 1),
        ("label", 40, 900, 1),
        ("cover", 300, 100, 1),
        ("cover", 99, 20, 5),
        ("dbh", 30, 12, 1),
    ],
)
def test_amounts_give_a_warning(tmp_path, column, size, top, step):
    with pytest.warns(UserWarning, match="amounts, not classes"):
        read_column(tmp_path, column, step * np.random.default_rng(0).integers(0, top + 1, size))


def test_per_cents_give_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="amounts, not classes"):
        read_column(tmp_path, "cover", [f"{value}%" for value in range(2, 100, 3)])


def test_fractions_are_refused_as_amounts(tmp_path):
    with pytest.raises(ValueError, match=r"amounts, not classes: it has 4 different numbers from 0\.2 to 1"):
        read_column(tmp_path, "label", [0.2, 0.35, 0.5, 1])


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("cover", [111, 112, 121, 211, 221, 231, 242, 243, 311, 312, 313, 321, 324, 411, 512]),
        ("cover", [10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 100]),
        ("label", [*range(1, 61), 1, 2, 3]),
        ("label", [7] * 12 + [31] * 8 + list(range(40, 900, 37))),
        ("gridvalue", list(range(1, 51)) * 3),
        ("species", list(range(40, 900, 37))),
    ],
)
def test_class_codes_are_not_amounts(tmp_path, column, values):
    assert read_column(tmp_path, column, values).labels.tolist() == values

import csv

import numpy as np
import pytest

import gmacspy
from tests.support import edit


def read(folder, name):
    with (folder / "tables" / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def column(rows, name, **wanted):
    kept = [row for row in rows if all(row[key] == value for key, value in wanted.items())]
    return np.array([row[name].replace("NA", "nan") for row in kept], dtype=float)


def test_observations_add_up_to_the_objective(example_fit, example_results):
    parts = read(example_results, "likelihoods")
    assert column(parts, "weighted").sum() == pytest.approx(example_fit.objective, abs=1e-8)
    tables = {"catches": "catch", "indices": "index", "composition_samples": "size"}
    for table, component in (tables | {"tags": "tagging"}).items():
        expected = column(parts, "likelihood", component=component).sum()
        assert column(read(example_results, table), "likelihood").sum() == pytest.approx(expected)


def test_estimates_keep_every_digit(example_fit, example_results):
    years = read(example_results, "years")
    assert column(years, "ssb").tolist() == example_fit.ssb.value.tolist()
    management = read(example_results, "management")
    (ofl,) = column(management, "value", quantity="ofl", fleet="NA")
    assert ofl == example_fit.management["ofl"].value
    parameters = read(example_results, "parameters")
    assert np.isnan(column(parameters, "standard_error", estimated="FALSE")).all()


def test_arrays_are_labelled_by_their_axes(example_fit, example_results):
    season = example_fit.case.data.dimensions.numbers_season - 1
    year = str(example_fit.years[30])
    numbers = column(read(example_results, "numbers"), "numbers", year=year)
    assert numbers.tolist() == example_fit.numbers[30, season].ravel().tolist()
    assert column(read(example_results, "growth"), "among_all", size="103.0").sum() == (
        pytest.approx(1)
    )
    cells = read(example_results, "compositions")
    assert column(cells, "predicted", sample="3").sum() == pytest.approx(1)


def test_a_fleet_named_as_a_formula_stays_text(case_folder):
    fleet = gmacspy.load_case(case_folder).data.dimensions.fleets[0]
    edit(case_folder / "eag.dat", rf"^\s*{fleet}\b", "=1+1")
    gmacspy.write_results(gmacspy.evaluate(gmacspy.load_case(case_folder)), case_folder / "out")
    assert read(case_folder / "out", "catches")[0]["fleet"] == "'=1+1"

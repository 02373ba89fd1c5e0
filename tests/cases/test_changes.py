"""Scenarios that drop some years of a series, or start the model in a later year."""

from pathlib import Path

import numpy as np
import pytest

import gmacspy
from gmacspy.cases.variants import make_variants
from gmacspy.engines.plain import PLAIN
from gmacspy.formats.scenarios import read_scenarios
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.spec.case import Source
from gmacspy.spec.control import InitialState
from tests.model.small import BLOCKS, Small, curve, line, mortality, probe, text
from tests.support import EXAMPLE, ROOT, reference_cases

SMBKC = ROOT / "cases" / "smbkc_2012"


@pytest.fixture(scope="module")
def smbkc():
    return gmacspy.load_case(SMBKC)


def variant(case, changes):
    plan = f"format_version: 1\nscenarios:\n  trial:\n    {changes}\n"
    scenarios = read_scenarios(Source(Path("plan.yaml"), plan.encode())).scenarios
    return make_variants(case, None, scenarios, Path("out"))[1]


def evaluation(case):
    model = Model(case)
    return Objective(model).evaluate(PLAIN, model.parameters.start)


@pytest.mark.parametrize(
    ("dropped", "kind", "rows"),
    [("index 2 in 2001", "index", [37]), ("size 1 in 1979-1980", "size", [1, 2])],
)
def test_dropping_a_year_takes_just_its_likelihood_from_the_objective(smbkc, dropped, kind, rows):
    before, after = evaluation(smbkc), evaluation(variant(smbkc, f"drop: {dropped}").case)
    assert before.total - after.total == pytest.approx(before.fits[kind].by_row[rows].sum())


def test_a_year_is_dropped_from_every_part_of_a_joined_composition(tmp_path):
    case = Small(sexes=2, joined=(1, 1, 2)).model(tmp_path).case
    tables = gmacspy.edit(case, drop=["size 1 in 2004"]).data.compositions
    assert [2004 in [row.year for row in rows] for rows in tables] == [False, False, True]


def test_it_is_said_when_a_dropped_catch_closes_a_fishery(smbkc):
    (warning,) = variant(smbkc, "drop: [catch 3 in 2007]").warnings
    assert "Groundfish_fixed has no other catch row in 2007, so it now takes no crab" in warning
    assert variant(gmacspy.load_case(EXAMPLE), "drop: [catch 2 in 2007]").warnings == []


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ("drop: index 2 in 2000", "index 2 has no row for 2000"),
        ("drop: index 3 in 2001", "this case has no data set index 3"),
        ("drop: index 2 in 1990-2010", "all the years of index 2"),
        ("start: 1970", "can start from 1978 to 2009, not in 1970"),
        ("start: soon", "the first year"),
    ],
)
def test_a_year_that_can_not_be_meant_is_refused_at_its_line(smbkc, changes, said):
    with pytest.raises(gmacspy.InputError, match=f"plan.yaml, line 4: .*{said}"):
        variant(smbkc, changes)


def evaluated_at(model, values, pin):
    pin.write_text(text(values.tolist()), encoding="utf-8")
    return gmacspy.evaluate(model, pin=pin)


@pytest.mark.parametrize("changes", ["start: 1999", "set: {data.dimensions.first_year: 1999}"])
def test_a_later_start_keeps_each_years_inputs(smbkc, tmp_path, changes):
    """St Matthew has season shares and weights by year, and a block of M in 1998. Given the old
    model's numbers in 1999, and its parameters, the new one must follow it from there."""
    later = variant(smbkc, changes)
    assert later.case.data.dimensions.first_year == 1999
    assert later.warnings == [
        "the years of mean recruitment for reference points are now 1999-2011"
    ]
    old, new, cut = Model(smbkc), Model(later.case), 1999 - 1978
    before = evaluated_at(old, probe(old), tmp_path / "old.pin")
    by_name = dict(zip(before.parameter_names, before.parameters.value, strict=True))
    values = np.array([by_name[each.name] for each in new.parameters.entries])
    values[list(new.positions.initial_numbers.values())] = np.log(before.numbers[cut, 0].ravel())
    after = evaluated_at(new, values, tmp_path / "new.pin")
    assert after.ssb.value == pytest.approx(before.ssb.value[cut:], rel=1e-9)


def test_a_base_parameter_that_no_year_uses_is_fixed(tmp_path):
    """The blocks are 2004-2005 and 2007-2009, and the survey's is 2006 to the end."""
    survey = curve(2, 80.0, 9.0, block=3, multiply=1, extras=[text(line(85.0), 0)])
    natural = [mortality(line(0.2), line(0.3), line(0.4), block=BLOCKS)]
    stock = Small(selectivity=[curve(2, 95.0, 8.0), curve(2, 80.0, 9.0), survey], natural=natural)
    control = variant(stock.model(tmp_path).case, "start: 2006").case.control
    assert [each.initial for each in control.mortality[0].rate.blocks] == [0.4]
    assert control.mortality[0].rate.base.phase > 0
    assert control.gears[2].selectivity[0].parameters[0].base.phase < 0


@pytest.mark.slow
def test_an_unfished_start_gives_way_to_estimated_numbers(example_fit):
    later = variant(gmacspy.load_case(EXAMPLE), "start: 1985")
    assert later.case.control.general.initial_state == InitialState.FREE_SCALED
    assert "as the stock was not unfished then" in later.warnings[0]
    fit = gmacspy.fit(later.case, hessian=False)
    assert fit.status == "converged"
    last_ssb, error = (each[-1] for each in example_fit.ssb)
    assert abs(fit.ssb.value[-1] - last_ssb) < error  # four years of catch are all that is lost


@pytest.mark.slow
@pytest.mark.parametrize("folder", reference_cases("assessments/snow"))
def test_series_that_end_before_the_start_are_left_out(folder):
    warnings = variant(gmacspy.load_case(folder), "start: 1990").warnings
    assert any("ends before 1990, and is left out" in each for each in warnings)

import csv
from pathlib import Path

import pytest

import gmacspy
from gmacspy.cases.variants import make_variants
from gmacspy.errors import InputError
from gmacspy.formats.scenarios import read_scenarios
from gmacspy.formats.yaml.dump import yaml_text
from gmacspy.model.model import Model
from gmacspy.output.admb_files import par_file
from gmacspy.results.runner import Runner
from gmacspy.spec.case import Source
from gmacspy.tables.folder import read_summary
from tests.support import ROOT, copy_case, records, reference_cases, run

CASE = ROOT / "cases" / "smbkc_2012"
HEAD = "format_version: 1\ncase: smbkc.ctl\nscenarios:\n"


@pytest.fixture(scope="module")
def base():
    return gmacspy.load_case(CASE)


def variants(base, body, pin=None, head=HEAD):
    stated = read_scenarios(Source(Path("plan.yaml"), (head + body).encode()))
    return {each.name: each for each in make_variants(base, pin, stated.scenarios, Path("out"))}


def starts(variant):
    runner = Runner(variant.case)
    names = (entry.name for entry in runner.model.parameters.entries)
    return dict(zip(names, runner.start(variant.pin), strict=True))


def test_changes_build_on_one_another(base):
    made = variants(
        base,
        """
  a: {weight: {index 2: 0.5}, free: {M_base_male_mature: {prior: normal, prior_2: 0.1}}}
  b:
    from: a
    drop: size 2
    fix: [Sel_Pot_survey_*]
    set:
      data.compositions[3][*].sample_size: 20
      control.calendar.block_groups[+]: [{first_year: 1980, last_year: 1981}]
""",
    )
    a, b = made["a"].case, made["b"].case
    assert [each.emphasis for each in b.control.indices] == [1, 0.5]
    assert [each.emphasis for each in b.control.compositions] == [1, 0, 1]
    assert [each.emphasis for each in a.control.compositions] == [1, 1, 1]
    rate = b.control.mortality[0].rate.base
    assert (rate.phase, rate.prior.name, rate.prior_2) == (3, "NORMAL", 0.1)
    assert all(each.base.phase < 0 for each in b.control.gears[4].selectivity[0].parameters)
    assert {row.sample_size for row in b.data.compositions[2]} == {20}
    assert len(b.control.calendar.block_groups) == 2
    assert a.sources["data"] == base.sources["data"] != b.sources["data"]


def test_a_value_on_its_bound_is_fixed_there_and_not_midway(base):
    made = variants(base, "  a: {fix: {M_base_male_mature: 1, Survey_q_survey_2: 0.05}}")
    values = starts(made["a"])
    assert (values["M_base_male_mature"], values["Survey_q_survey_2"]) == (1, 0.05)


def test_a_pin_is_carried_by_name_unless_a_value_is_given(base):
    parameters = Model(base).parameters
    pin = Source(Path("a.pin"), par_file(parameters, 1.01 * parameters.start, 0, 0).encode())
    body = """
  a:
    fix: {M_base_male_mature: 0.18}
    set:
      control.mortality[1].rate.variation: {}
      control.mortality[1].rate.blocks: []
      control.recruitment.log_mean.base.initial: 0.5
"""
    values = starts(variants(base, body, pin)["a"])
    assert len(values) == len(parameters) - 1
    expected = {"M_base_male_mature": 0.18, "Log(Rbar)": 0.5, "Survey_q_survey_2": 2.02}
    assert {name: values[name] for name in expected} == pytest.approx(expected)


def test_a_yaml_case_stays_yaml(base, tmp_path):
    (tmp_path / "crab.yaml").write_text(yaml_text(base), encoding="utf-8")
    made = variants(gmacspy.load_case(tmp_path), "  a: {set: {projection.rule.tier: 3}}")
    source = made["a"].case.sources["control"]
    assert source.path.name == "crab.yaml"
    assert b"tier: 3" in source.content


def test_a_change_that_changes_nothing_is_said(base):
    made = variants(base, "  a: {weight: {index 1: 1}}")
    assert made["a"].warnings == ["its changes leave base as it was"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fixed: [Rho]", "no field fixed"),
        ("from: later", "no scenario later above"),
        ("fix: [M_base_male]", "misspelling of M_base_male_mature"),
        ("fix: [Rec_dev_est_1990]", "set control.general.deviation_phase"),
        ("fix: {Rho: high}", "Rho must be"),
        ("fix: {Sel_Pot_survey_male_base_class_1: 0}", "as a logarithm"),
        ("free: {Rho: {lower: 0}}", "not inside its bounds"),
        ("free: {Rho: {phase: 11}}", "from 1 to the last, 10"),
        ("drop: [index 3]", "It has catch 1"),
        ("weight: {size 1: -1}", "at least 0"),
        ("weight: [size 1]", "name: value"),
        ("set: {projection.rule.teir: 3}", "misspelling of tier"),
        ("set: {projection.rule.tier: 7}", "not 7"),
        ("set: {projection.rule.tier.x: 3}", "is one value"),
        ("set: {'control.indices[0].emphasis': 1}", "is a list of 2"),
        ("set: {'control.mortality[1].rate.blocks': []}", "to be a list of 1"),
        ("set: {'data.dimensions.fleets[+]': New}", "do not agree with the rest"),
        ("set: {settings.use_pin: true}", "not for a scenario"),
        ("set: {projection.rule.tier: !!python/name:os.sep 1}", "tags (!) are not allowed"),
    ],
)
def test_a_bad_change_is_refused_at_its_line(base, line, message):
    with pytest.raises(InputError) as refused:
        variants(base, f"  a:\n    description: A\n    {line}\n")
    assert str(refused.value.where) == "plan.yaml, line 6"
    assert message in str(refused.value)


@pytest.mark.parametrize("name", ["base", "../up", "Previous", "nul", "management.csv", "A"])
def test_a_name_must_be_fit_for_a_folder(base, name):
    with pytest.raises(InputError, match=r"plan\.yaml, line 5"):
        variants(base, f"  a: {{drop: size 1}}\n  {name}: {{drop: size 2}}")


def test_a_later_format_is_refused(base):
    with pytest.raises(InputError, match="format_version 1 only"):
        variants(base, "  a: {drop: size 1}", head=HEAD.replace("1", "2"))


@pytest.mark.slow
@pytest.mark.parametrize("bristol_bay", reference_cases("assessments/bbrkc"))
def test_a_joined_composition_is_weighted_as_a_whole(bristol_bay):
    case = gmacspy.load_case(bristol_bay)
    parts = variants(case, "  a: {weight: {size 7: 2}}")["a"].case.control.compositions
    first, last = (index for index, part in enumerate(parts) if part.emphasis == 2)
    assert parts[first].joined_series == parts[last].joined_series == 7
    with pytest.raises(InputError, match="give the weight of size 7"):
        variants(case, f"  a: {{set: {{'control.compositions[{first + 1}].emphasis': 2}}}}")


@pytest.mark.slow
def test_only_edited_scenarios_are_fitted_again_and_a_failure_is_marked(tmp_path):
    plan, out = copy_case(CASE, tmp_path) / "plan.yaml", tmp_path / "results" / "plan"
    plan.write_text(HEAD + "  old: {weight: {size 1: 2}}", encoding="utf-8")
    assert run("scenarios", plan, "--jobs", 2, "--no-hessian").exit_code == 0
    plan.write_text(HEAD + "  cut: {set: {settings.call_limit: 5}}", encoding="utf-8")
    done = run("scenarios", plan, "--jobs", 1, "--no-hessian")
    assert done.exit_code == 3
    assert "1 of 2 runs are done" in done.output
    assert "FAILED: Scenario cut: The fit was stopped" in done.output
    with (out / "management.csv").open(encoding="utf-8") as file:
        assert next(csv.reader(file))[1::2] == ["base", "cut (failed)"]
    assert not read_summary(out / "old")
    assert read_summary(out / "old" / "previous")["scenario"] == "old"

    done = run("scenarios", plan, "--case", out / "base")
    assert done.exit_code == 2
    assert "the results would replace" in done.output


@pytest.mark.slow
def test_a_sigma_r_that_collapses_is_a_warning_and_is_named_as_on_a_bound(
    example_results, tmp_path
):
    plan = tmp_path / "plan.yaml"
    change = '{free: {"log(SigmaR)": {lower: -2}}}'
    plan.write_text(f"format_version: 1\nscenarios:\n  sigma: {change}\n", encoding="utf-8")
    done = run("scenarios", plan, "--case", example_results, "--no-hessian", "--jobs", 1)
    said = " ".join(done.output.split())
    assert "sigma: converged, with 1 parameter on a bound." in said
    assert "sigma: log(SigmaR) is on a bound." in said
    rows = records(tmp_path / "results" / "plan" / "scenarios.csv")
    assert [row["parameters_on_bounds"] for row in rows] == ["", "log(SigmaR)"]
    own = read_summary(tmp_path / "results" / "plan" / "sigma")["warnings"]
    assert any("collapsed to its lower bound" in each and "can't estimate" in each for each in own)

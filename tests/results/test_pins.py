"""Starting from the par file of another year, peel or scenario."""

import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

import gmacspy
from gmacspy.cli.gmacs import main as gmacs
from gmacspy.formats.text import read_source
from gmacspy.model.model import Model
from gmacspy.output.admb_files import par_file
from gmacspy.results.pins import start_from
from tests.support import EXAMPLE, REFERENCE, edit, reference_cases, run


def started(case, pin):
    model = Model(case)
    start = start_from(model, read_source(pin, "pin file"))
    names = [entry.name for entry in model.parameters.entries]
    return dict(zip(names, start.values, strict=True)), " ".join(start.notes)


def estimates(fit):
    return dict(zip(fit.parameter_names, fit.parameters.value, strict=True))


def test_a_peel_takes_the_full_models_pin(case_folder, example_fit, example_results, monkeypatch):
    shutil.copyfile(example_results / "gmacs.par", case_folder / "gmacs.pin")
    monkeypatch.chdir(case_folder)
    done = CliRunner().invoke(gmacs, ["-retro", "2", "-nohess", "-maxfn", "0"])
    assert done.exit_code == 0
    assert "Rec_dev_est_2020-2021" in done.output
    case = gmacspy.load_case(EXAMPLE)
    peeled = replace(case, settings=replace(case.settings, peel=2))
    values, full = started(peeled, case_folder / "gmacs.par")[0], estimates(example_fit)
    assert values == pytest.approx({name: full[name] for name in values}, abs=1e-9)


@pytest.mark.parametrize("source", reference_cases("retrospectives/smbkc/peel_2"))
def test_admbs_par_of_a_peel_starts_the_full_model(source, tmp_path):
    case = gmacspy.load_case(REFERENCE / "assessments" / "smbkc")
    pin = shutil.copyfile(source / "gmacs.par", tmp_path / "old.par")
    values, said = started(case, pin)
    own = started(replace(case, settings=replace(case.settings, peel=2)), pin)[0]
    assert values == pytest.approx(dict.fromkeys(values, 0.0) | own)
    assert "starts 153 of the 159" in said
    assert "Log_fdev_Trawl_Bycatch_year_2022-2023_season_2" in said


@pytest.mark.parametrize("source", reference_cases("field/smbkc_2.01.F"))
def test_a_par_of_gmacs_2_01_starts_a_peel_and_the_next_year(source, tmp_path):
    case = gmacspy.load_case(source / "sm22.ctl", dat=source / "sm22.dat", prj=source / "sm22.prj")
    pin = source / "admb" / "gmacs.par"
    own = started(case, pin)[0]
    peeled = started(replace(case, settings=replace(case.settings, peel=1)), pin)[0]
    text = par_file(Model(case).parameters, np.array(list(own.values())), 0.0, 0.0)
    labelled = tmp_path / "gmacs.par"  # as ADMB writes it, with one label for rec_ini
    text = re.sub(r"# rec_ini\[[23]\]:\s+", "", text).replace("rec_ini[1]", "rec_ini")
    labelled.write_text(text, encoding="utf-8")
    later = started(gmacspy.advance(case, tmp_path / "next").case, labelled)[0]
    assert peeled == {name: own[name] for name in peeled}
    assert {name: later[name] for name in own} == pytest.approx(own, abs=1e-6)


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize("source", reference_cases("options/recruitment_block"))
def test_a_scenario_with_one_more_parameter_starts_all_the_others(source, alone, tmp_path):
    base = REFERENCE / "assessments" / "smbkc"
    pin = base / "admb" / "gmacs.par"
    pin = shutil.copyfile(pin, tmp_path / "base.par") if alone else pin
    values, said = started(gmacspy.load_case(source), pin)
    own = started(gmacspy.load_case(base), pin)[0]
    assert {name: values[name] for name in own} == pytest.approx(own, abs=1e-9)
    assert "control file: Log(Rbar)_block_group_5_block_1." in said
    assert ("inferred" in said) == alone


def test_a_fixed_value_is_replaced_only_by_place_and_never_silently(case_folder, example_results):
    pin = example_results / "gmacs.par"
    edit(case_folder / "eag.ctl", r"^(\s*)0\.22\b", r"\g<1>0.3")
    values, said = started(gmacspy.load_case(case_folder), pin)
    assert values["M_base_male_mature"] == pytest.approx(0.22)
    assert "M_base_male_mature (0.22 in the pin, 0.3 here)" in said
    later = gmacspy.advance(gmacspy.load_case(case_folder), case_folder / "next").case
    values, said = started(later, pin)
    assert values["M_base_male_mature"] == 0.3
    assert "Fixed as the control file has them: M_base_male_mature" in said


@pytest.mark.parametrize(
    ("pattern", "replacement", "said"),
    [
        (r"# log_vn(?s:.*)", "", "it is cut short"),
        (r"\A(?s:.*)", "1 2 3\n", "no labels"),
        (r"(# S_pars_est\[1\]:\n.*)", r"\1 4.5", "S_pars_est[1] has more than one value"),
    ],
)
def test_a_damaged_pin_is_refused(tmp_path, example_results, pattern, replacement, said):
    pin = shutil.copyfile(example_results / "gmacs.par", tmp_path / "gmacs.par")
    edit(pin, pattern, replacement)
    done = run("check", EXAMPLE, "--pin", pin)
    assert done.exit_code == 2
    assert said in done.stderr


@pytest.mark.parametrize("source", reference_cases("assessments/smbkc"))
def test_another_stocks_par_is_refused(source):
    done = run("check", EXAMPLE, "--pin", source / "admb" / "gmacs.par")
    assert done.exit_code == 2
    assert "parameters are found in it" in done.stderr

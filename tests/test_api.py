"""The Python API: its frozen names, its page of examples, and what it leaves alone."""

import inspect
import os
import pickle
import re
import subprocess
import sys
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np
import pytest

import gmacspy
from gmacspy.formats.trees import rewritten
from gmacspy.spec.parameters import Parameter
from tests.support import EXAMPLE, ROOT, reference_cases, run, set_value

FROZEN = Path(__file__).with_name("api.txt")
M = "M_base_male_mature"


def interface():
    def call(name, function):
        parameters = inspect.signature(function).parameters.values()
        bare = [each.replace(annotation=each.empty) for each in parameters]
        text = re.sub(r"=<.*?>(?=, |\))", "=...", str(inspect.Signature(bare)))
        return name + text.replace("self, ", "").replace("(self)", "()")

    for name in gmacspy.__all__:
        thing = getattr(gmacspy, name)
        yield call(name, thing) if inspect.isfunction(thing) else name
        if inspect.isclass(thing):
            for member in sorted({*vars(thing), *getattr(thing, "__dataclass_fields__", ())}):
                if not member.startswith("_"):
                    own, label = getattr(thing, member, None), f"{name}.{member}"
                    yield call(label, own) if inspect.isfunction(own) else label


def test_names_and_signatures_are_frozen():
    """A function may gain keywords, and a class members. `python -m tests.test_api` adds them."""

    def parsed(lines):
        pairs = (line.removesuffix(")").partition("(") for line in lines)
        return {name: [part.split(", ") for part in rest.split("*, ")] for name, _, rest in pairs}

    frozen, now = parsed(FROZEN.read_text(encoding="utf-8").splitlines()), parsed(interface())
    assert set(gmacspy.__all__) <= set(frozen) <= set(now)
    for name, (by_place, *by_keyword) in frozen.items():
        assert now[name][0] == by_place, name
        assert set(chain(*by_keyword)) <= set(chain(*now[name][1:])), name


@pytest.mark.parametrize("name", [name for name in gmacspy.__all__ if name != "__version__"])
def test_each_public_name_documents_its_arguments_and_result(name):
    thing = getattr(gmacspy, name)
    text = inspect.cleandoc(thing.__doc__)
    described = set(re.findall(r"\w+", " ".join(re.findall(r"^(\S.*)\n +\S", text, re.MULTILINE))))
    if inspect.isfunction(thing):
        signature = inspect.signature(thing)
        assert not set(signature.parameters) - described
        assert signature.return_annotation in (None, "None") or "\nReturns\n-------\n" in text
        return
    fields = getattr(thing, "__dataclass_fields__", None) or getattr(thing, "_fields", ())
    members = {each for each in (*vars(thing), *fields) if not each.startswith("_")}
    undescribed = [
        member
        for member in sorted(members - described)
        if member in fields or not getattr(getattr(thing, member), "__doc__", None)
    ]
    assert undescribed == []


@pytest.mark.slow
def test_the_page_of_examples_runs(tmp_path, monkeypatch):
    pytest.importorskip("pandas")
    monkeypatch.chdir(tmp_path)
    assert run("example", "crab").exit_code == 0
    page, names = (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        if "gmacspy.mcmc" in example:
            pytest.importorskip("arviz_stats")
        exec(example, names)
    assert "mohns_rho" in names["retro"]._repr_html_()
    assert "With `gmacspy retro`" in run("report", "crab/base", "--verbose").output


@pytest.mark.slow
def test_importing_and_fitting_change_nothing_for_the_rest_of_the_process():
    script = """
import logging, os, signal, sys, warnings
import autograd.core, autograd.numpy, numpy, threadpoolctl
import scipy.optimize, scipy.sparse, scipy.special
from autograd.numpy.numpy_boxes import ArrayBox
from dataclasses import replace

def state():
    return {
        "environment": dict(os.environ),
        "ArrayBox": dict(vars(ArrayBox)),
        "derivatives": {f: autograd.core.primitive_vjps[f] for f in known},
        "floating point": numpy.geterr(),
        "printing": numpy.get_printoptions(),
        "random": numpy.random.get_state()[1].tobytes(),
        "warnings": list(warnings.filters),
        "threads": [each["num_threads"] for each in threadpoolctl.threadpool_info()],
        "logging": list(logging.root.handlers),
        "signals": [signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)],
        "recursion": sys.getrecursionlimit(),
    }

known = list(autograd.core.primitive_vjps)
before = state()
import gmacspy
case = gmacspy.load_case(sys.argv[1])
gmacspy.fit(replace(case, settings=replace(case.settings, last_phase=1)), starts=1)
unused = {"jax", "matplotlib", "joblib", "pandas", "jinja2", "scipy.stats"} & set(sys.modules)
for name in gmacspy.__all__:
    getattr(gmacspy, name)
print([key for key, value in state().items() if value != before[key]], unused)
"""
    command = [sys.executable, "-c", script, EXAMPLE]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, env=os.environ)
    assert done.stdout.strip() == "[] set()", done.stderr


def stated_m(folder):
    """As the folder's copy of the inputs has it, and as its echo of the control file has."""
    copy = gmacspy.load_case(folder / "inputs")
    echo = gmacspy.load_case(
        folder / "gmacs_in.ctl", dat=folder / "gmacs_in.dat", prj=folder / "gmacs_in.prj"
    )
    return [gmacspy.evaluate(each).natural_mortality.max() for each in (copy, echo)]


@pytest.mark.slow
@pytest.mark.parametrize("form", ["gmacs", "yaml"])
def test_a_case_changed_with_replace_is_written_as_changed(form, tmp_path):
    case = gmacspy.load_case(EXAMPLE)
    if form == "yaml":
        assert run("convert", EXAMPLE, "--to", "yaml", "--out", tmp_path / "yaml").exit_code == 0
        case = gmacspy.load_case(tmp_path / "yaml")
    old = float(gmacspy.evaluate(case).natural_mortality.max())
    control = rewritten(
        case.control,
        Parameter,
        lambda line: replace(line, initial=0.3) if np.isclose(line.initial, old) else line,
    )
    results = gmacspy.evaluate(replace(case, control=control))
    gmacspy.write_results(results, tmp_path / "out")
    assert stated_m(tmp_path / "out") == pytest.approx([0.3, 0.3])
    assert gmacspy.open_results(tmp_path / "out").objective == pytest.approx(results.objective)


def test_changed_data_are_written_and_unchanged_files_are_kept(tmp_path):
    case = gmacspy.load_case(EXAMPLE)
    changed = replace(case, data=replace(case.data, indices=case.data.indices[1:]))
    gmacspy.write_results(gmacspy.evaluate(changed), tmp_path)
    assert gmacspy.load_case(tmp_path / "inputs").data == changed.data
    assert (tmp_path / "inputs" / "eag.ctl").read_bytes() == (EXAMPLE / "eag.ctl").read_bytes()


@pytest.mark.slow
def test_an_edit_is_written_and_outlasts_the_case_s_own_pin(case_folder, example_results, tmp_path):
    (case_folder / "gmacs.pin").write_bytes((example_results / "gmacs.par").read_bytes())
    set_value(case_folder / "gmacs.dat", "pin file", 0, 1)
    case = gmacspy.load_case(case_folder)
    results = gmacspy.evaluate(gmacspy.edit(case, fix={M: np.float64(0.3)}))
    assert results.parameters.value[0] == pytest.approx(gmacspy.evaluate(case).parameters.value[0])
    gmacspy.write_results(results, tmp_path / "out")
    assert stated_m(tmp_path / "out") == pytest.approx([0.3, 0.3])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fix": {"M_base_mail_mature": 0.3}}, "misspelling of M_base_male_mature"),
        ({"fix": {M: float("nan")}}, M),
        ({"fix": {M: object()}}, "must be of numbers"),
        ({"weight": {"index 9": 1}}, "no data set index 9"),
        ({"weight": {"index 1": -1}}, "at least 0"),
        ({"set": {"projection.rule.tier": 9}}, "tier"),
        ({"free": {M: {"lower": 5}}}, "not inside its bounds"),
    ],
)
def test_a_bad_edit_is_refused(changes, message):
    with pytest.raises(gmacspy.InputError, match=message):
        gmacspy.edit(gmacspy.load_case(EXAMPLE), **changes)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("jitter", {"runs": 0}),
        ("jitter", {"centre": "pin"}),
        ("retro", {"peels": 80}),
        ("retro", {"jobs": 0}),
        ("simulate", {"engine": "fortran"}),
        ("reweight", {"method": "mcallister"}),
        ("mcmc", {"chains": 0}),
    ],
)
def test_bad_options_are_refused(example_fit, name, options):
    with pytest.raises(gmacspy.InputError):
        getattr(gmacspy, name)(example_fit, **options)


def test_reopened_results_are_the_fit_s(example_fit, example_results):
    again = gmacspy.open_results(example_results)
    assert (again.status, again.warnings) == (example_fit.status, example_fit.warnings)
    assert np.allclose(again.ssb, example_fit.ssb, rtol=1e-6)
    assert np.allclose(again.parameters, example_fit.parameters, rtol=1e-6, equal_nan=True)


@pytest.mark.parametrize("case", reference_cases("assessments/smbkc"))
def test_admb_s_run_opens_from_any_of_its_files(case, tmp_path):
    whole = gmacspy.open_results(case / "admb")
    assert whole.status == "converged"
    assert whole.management["ofl"] == pytest.approx((129.45547588, 32.08288566), rel=1e-7)
    for name in ("Gmacsall.out", "gmacs.cor"):
        (tmp_path / name).write_bytes((case / "admb" / name).read_bytes())
    part = gmacspy.open_results(tmp_path, case=gmacspy.load_case(case))
    assert part.management["ofl"] == pytest.approx(whole.management["ofl"], rel=1e-3)
    with pytest.raises(gmacspy.InputError, match="no longer match"):
        gmacspy.open_results(tmp_path, case=gmacspy.load_case(EXAMPLE))


@pytest.mark.parametrize("case", reference_cases("field/snow_2.01.M.09"))
def test_a_run_of_gmacs_2_01_opens(case):
    b_msy = gmacspy.open_results(case / "admb").management["b_msy"].value
    assert b_msy == pytest.approx(135.31733913)


def test_tables_are_the_files_and_arrays_are_labelled(example_fit, example_results):
    files = {path.stem: path.read_text("utf-8") for path in (example_results / "tables").iterdir()}
    assert {name: table.csv() for name, table in example_fit.tables.items()} == files
    table, f = example_fit.tables["fishing_mortality"], example_fit.fishing_mortality
    row = table.rows[table["f"].argmax()]
    assert f.sel(**{axis: row[axis] for axis in f.dims}) == f.max() > 0
    assert pickle.loads(pickle.dumps(f)).coords == f.coords
    assert type(f[0]) is type(f.sum(axis=0)) is np.ndarray
    with pytest.raises(KeyError, match="there is no fleet"):
        f.sel(fleet="Dredge")
    observed, predicted = example_fit.tables["indices"]["observed"], example_fit.predictions
    assert example_fit.residuals["indices"] == pytest.approx(
        np.log(observed / predicted["indices"])
    )


def test_a_notebook_shows_the_verdict_with_names_as_text(case_folder):
    set_value(case_folder / "gmacs.dat", "stock name", 0, "<b>crab")
    shown = gmacspy.evaluate(gmacspy.load_case(case_folder))._repr_html_()
    assert "&lt;b&gt;crab, 1960 to 2021: evaluated" in shown
    assert "<td>ofl</td>" in shown


if __name__ == "__main__":
    FROZEN.write_text("\n".join(interface()) + "\n", encoding="utf-8")

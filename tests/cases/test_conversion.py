"""A converted case is the same model, wherever the target version can express it.

Each test writes the new files, reads them back, and evaluates both cases away from any optimum.
"""

from dataclasses import replace

import numpy as np
import pytest

import gmacspy
from gmacspy.cases.conversion import to_version
from gmacspy.engines.plain import PLAIN
from gmacspy.formats.trees import rewritten, with_value
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.spec.case import Source
from gmacspy.spec.control import Curve
from gmacspy.spec.parameters import Parameter
from tests.model.early import EARLY, Early
from tests.model.small import BLOCKS, TO_THE_END, Small, curve, line, mortality, probe, text
from tests.support import reference_cases, run

INCREMENTS = "1 3  80 1 12 0.1  95 1 11.5 0.2  110 1 10 0.1"


def load(folder):
    return gmacspy.load_case(folder, gmacs_version=(folder / "version").read_text("utf-8").strip())


def gaps_after_converting(case, to, folder):
    """The conversion, and the change in the objective at two points: first through a pin file,
    where the reference points must not change either, and then halfway back to the start."""
    model, pin = Model(case), folder / "old.pin"
    moved = probe(model).round(6)  # so that a par file's 12 digits hold them
    values = np.where(model.parameters.estimated, moved, model.parameters.start)
    folder.mkdir(exist_ok=True)
    pin.write_text(text(values.tolist()), encoding="utf-8")
    conversion = to_version(case, Source(pin, pin.read_bytes()), to)
    for name, content in conversion.files.items():
        (folder / name).write_bytes(content)
    converted = Model(gmacspy.load_case(folder))
    assert converted.case.version.name == to
    old = gmacspy.evaluate(model, pin=pin)
    new = gmacspy.evaluate(converted, pin=folder / "gmacs.pin")
    assert new.ssb.value == pytest.approx(old.ssb.value, rel=1e-8)
    for name, quantity in old.management.items():
        assert new.management[name].value == pytest.approx(quantity.value, 1e-8, nan_ok=True)
    halfway = (values + model.parameters.start) / 2
    before = Objective(model).evaluate(PLAIN, halfway).total
    after = Objective(converted).evaluate(PLAIN, conversion.converted.carried(halfway)).total
    return conversion, [new.objective - old.objective, after - before]


def joined(version, kinds=(1, 1, 2)):
    return Small(version=version, sexes=2, joined=(1, 1, 2), kinds=kinds)


def blocks_of_log_mean(version, *values):
    extras = [text(line(value, bounds=(value / 2, value * 2)), 0) for value in values]
    return Small(version=version, log_mean={"block": BLOCKS, "extras": extras})


def open_block(version):
    varying = curve(2, 95.0, 8.0, block=TO_THE_END, extras=[text(line(85.0), 0)])
    return Small(version=version, selectivity=[varying])


def mirrored(version, number):
    states = [mortality(line(0.2)), mortality(line(0.3)), mortality(line(0.25))]
    natural = [*states, mortality(mirror=number)]
    return Small(version=version, sexes=2, shells=2, maturities=2, natural=natural)


SAME = {
    "joined as given": (joined("2.20.14"), "2.20.34"),
    "joined by sample size": (joined("2.20.17"), "2.20.34"),
    "joined unscaled": (joined("2.20.37", (-2, -2, 2)), "2.20.34"),
    "joined half unscaled": (joined("2.20.37", (-2, 2, 2)), "2.20.32"),
    "pooled tails": (Small(version="2.20.14", compress=1), "2.20.34"),
    "increments not fitted": (Small(version="2.20.19", growth_data=INCREMENTS), "2.20.34"),
    "residuals of both sexes": (Small(version="2.20.30", sexes=2), "2.20.34"),
    "logged blocks": (blocks_of_log_mean("2.20.34", 150.0, 200.0), "2.20.37"),
    "unlogged blocks": (blocks_of_log_mean("2.20.37", 5.0, 5.5), "2.20.32"),
    "a block to the last year": (open_block("2.20.34"), "2.20.39"),
    "a block into projections": (open_block("2.20.39"), "2.20.34"),
    "a mirror that counts shells": (mirrored("2.20.34b", 3), "2.20.34c"),
    "a mirror that does not": (mirrored("2.20.34c", 2), "2.20.34b"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SAME)
def test_the_objective_and_reference_points_are_kept(tmp_path, name):
    stock, to = SAME[name]
    case = stock.model(tmp_path / "old").case
    conversion, gaps = gaps_after_converting(case, to, tmp_path / "new")
    assert gaps == pytest.approx([0, 0], abs=1e-7)
    assert conversion.constant == 0


def test_an_emphasis_of_increments_is_kept_up_to_a_constant(tmp_path):
    case = Small(version="2.20.22", growth_data=INCREMENTS).model(tmp_path / "old").case
    conversion, gaps = gaps_after_converting(case, "2.20.34", tmp_path / "new")
    assert gaps == pytest.approx([conversion.constant] * 2, abs=1e-7)


def expressible(stock, folder, *fixed):
    """A case of 2.01 without what no later version has, and with these values fixed."""
    case = gmacspy.load_case(stock.write(folder))
    control = rewritten(case.control, Curve, lambda each: replace(each, high_grading=()))
    held = 100.0, 4.0, *fixed  # retention, first
    control = rewritten(
        control, Parameter, lambda p: replace(p, phase=-1) if p.initial in held else p
    )
    for penalty in (1, 5):  # mean F, and recruitment's smoothness
        control = with_value(control, ("emphasis", "penalties", penalty), 0.0)
    control = with_value(control, ("compositions", 2, "compress_tails"), False)  # it is robust
    return replace(case, control=control)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stock", "fixed"),
    [
        (Early(mortality="6 1 0.3 2 2003 2007 0 1 0.1 -1 1 1 0  0 -1 1 -1 0"), ()),
        (EARLY["2.01.M.10: curve by class"], ()),
        (EARLY["2.01.M.10: terminal molt"], (120.0, 0.2)),
    ],
    ids=["M's penalty", "smoothness", "terminal molt"],
)
def test_a_model_of_2_01_is_kept_up_to_a_constant(tmp_path, stock, fixed):
    case = expressible(stock, tmp_path / "old", *fixed)
    _, (first, second) = gaps_after_converting(case, "2.20.34", tmp_path / "new")
    assert first == pytest.approx(second, abs=1e-5)


@pytest.mark.slow
def test_estimated_maturing_is_given_at_its_fitted_values(tmp_path):
    case = expressible(EARLY["2.01.M.10: terminal molt"], tmp_path)
    change = to_version(case, None, "2.20.34").change()
    assert change.causes == ["the probability of maturing, which is no longer estimated"]
    assert change.at_its_estimates["MMB"] == pytest.approx(change.original["MMB"], rel=1e-8)


def test_only_causes_with_an_effect_are_named(tmp_path):
    """Walks on curves are the same in 2.20.37, but joined catches are weighted by F."""
    stock = replace(
        joined("2.20.31"), selectivity=[curve(2, 95.0, 8.0, walk=1), curve(2, 80.0, 9.0)]
    )
    conversion = to_version(stock.model(tmp_path).case, None, "2.20.37")
    converted = conversion.converted
    effects = {
        key: converted.is_changed_by(key, converted.original.start) for key in conversion.suspects
    }
    assert effects == {"walks_doubled": False, "compositions_of_catch_use_f": True}


@pytest.mark.slow
@pytest.mark.parametrize(
    "folder",
    reference_cases(
        "versions/2.20.1[47]_bbrkc", "versions/2.20.19_nsrkc", "versions/2.20.30_bbrkc"
    ),
)
def test_real_assessments_are_kept(folder, tmp_path):
    _, gaps = gaps_after_converting(load(folder), "2.20.34", tmp_path)
    through_pin, direct = gaps
    assert abs(through_pin) < 1e-5  # a par file rounds log(2)
    assert abs(direct) < 1e-7


@pytest.mark.slow
@pytest.mark.parametrize("folder", reference_cases("versions/2.20.14_bbrkc"))
def test_bristol_bay_keeps_its_ofl(folder, tmp_path):
    """Model 23.0a of 2024. ADMB gives 5,017.72 t for the same model in versions/2.20.30_bbrkc."""
    done = run(
        "convert", folder, "--gmacs-version", "2.20.14", "--to", "2.20.34", "--out", tmp_path
    )
    assert "The model is unchanged." in done.output
    case = gmacspy.load_case(tmp_path)
    assert all(row.sample_size for rows in case.data.compositions for row in rows)
    ofl = gmacspy.fit(case, hessian=False).management["ofl"].value
    assert ofl == pytest.approx(5017.72, rel=1e-5)

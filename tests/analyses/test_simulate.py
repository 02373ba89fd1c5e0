import csv
from dataclasses import replace

import numpy as np
import pytest

import gmacspy
from gmacspy.analyses.jitter import run_seed
from gmacspy.analyses.simulate import performance
from gmacspy.analyses.simulator import Simulator, draw_shares
from gmacspy.engines.plain import PLAIN
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.results.inputs import case_files, restated
from gmacspy.spec.control import CompositionLikelihood as Likelihood
from gmacspy.tables.folder import read_summary
from tests.model.option_cases import TWO_STATES
from tests.model.small import Small, probe
from tests.support import EXAMPLE, pin_values, reference_cases, run

NEWEST = "2.20.45b"


def at_truth(case, values):
    model = Model(case)
    return model, Objective(model).evaluate(PLAIN, values)


def drawn(stock, folder, count=1):
    """Each drawn case's model, with its evaluation at the truth."""
    model = stock.model(folder)
    simulator = Simulator(model.case, probe(model))
    return [at_truth(simulator.draw(seed), probe(model)) for seed in range(count)]


def assert_standard(residuals):
    """Mean 0 and variance 1, within four standard errors for normal residuals."""
    residuals = np.ravel(residuals)
    assert residuals.mean() == pytest.approx(0, abs=4 / residuals.size**0.5)
    assert np.mean(residuals**2) == pytest.approx(1, abs=4 * (2 / residuals.size) ** 0.5)


def test_catch_effort_and_indices_are_lognormal_with_their_own_variances(tmp_path):
    fits = drawn(Small(effort=0), tmp_path, 30)
    catches = np.array([fit.catches.residuals / model.catches.sd for model, fit in fits])
    has_catch = np.array([row.observed > 0 for row in fits[0][0].catches.rows])
    assert has_catch.sum() == 27
    assert_standard(catches[:, has_catch])
    assert_standard(catches[:, ~has_catch])
    assert_standard([fit.indices.residuals / fit.indices.variance**0.5 for _, fit in fits])


@pytest.mark.parametrize(
    ("kind", "effective"),
    [
        (Likelihood.MULTINOMIAL, 20),
        (Likelihood.ROBUST, 20),
        (Likelihood.DIRICHLET, 21),
        (Likelihood.DIRICHLET_MULTINOMIAL, (40 + 40 * 20) / (40 + 20)),
    ],
)
def test_shares_vary_as_their_likelihood_says(kind, effective):
    random, shares = np.random.default_rng(1), np.array([0.3, 0.7])
    draws = np.array([draw_shares(random, kind, shares, 40, 0.5)[0] for _ in range(4000)])
    assert_standard((draws - 0.3) / (0.21 / effective) ** 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("compress", [0, 1])
@pytest.mark.parametrize(
    "options",
    [
        *({"version": name} for name in ("2.20.14", "2.20.15", "2.20.16", "2.20.32b", NEWEST)),
        {"version": NEWEST, "kinds": (-1, 1, 2)},
    ],
    ids=str,
)
def test_a_huge_joined_sample_is_its_prediction_in_every_version(options, compress, tmp_path):
    model = Small(sexes=2, joined=(1, 1, 2), compress=compress, **options).model(tmp_path)
    control = model.case.control
    series = tuple(replace(each, sample_multiplier=1e12) for each in control.compositions)
    case = replace(model.case, control=replace(control, compositions=series))
    again, fit = at_truth(Simulator(case, probe(model)).draw(1), probe(model))
    assert again.compositions.observed == pytest.approx(fit.compositions.predicted, abs=1e-6)
    assert again.compositions.sample_sizes == pytest.approx(Model(case).compositions.sample_sizes)


def test_a_composition_counts_its_sample_size_times_lambda_and_dispersion(tmp_path):
    ((model, _),) = drawn(Small(), tmp_path)
    dispersion = np.exp(probe(model)[model.compositions.inputs[2]])
    counts = np.multiply(model.case.data.compositions[2][0].observed, round(50 * 1.2 * dispersion))
    assert counts == pytest.approx(counts.round())


def test_recaptures_follow_growth_and_keep_their_number(tmp_path):
    tags = "3 3  1 1 2 1 1 1 2005 600000  1 1 3 1 1 1 2005 400000  2 1 4 2 1 3 2007 1000000"
    ((model, fit),) = drawn(Small(growth_data=tags), tmp_path)
    counts = np.array([tag.count for tag in model.tags.rows])
    assert (counts.sum(), len(counts) > 3) == (2_000_000, True)
    assert counts / 1e6 == pytest.approx(fit.tags.predicted, abs=2e-3)


@pytest.mark.parametrize("kind", [1, 4])
def test_increments_are_lognormal_or_gamma(kind, tmp_path):
    ((model, fit),) = drawn(Small(growth_data=f"{kind} 1000 " + "80 1 5 0.2 " * 1000), tmp_path)
    seen, mean = (
        np.array([row.increment for row in model.increments.rows]),
        fit.increments.predicted,
    )
    scale = probe(model)[model.positions.growth[0][-1].base]
    assert_standard(
        np.log(seen / mean) / 0.2 if kind == 1 else (seen - mean) / (mean * scale) ** 0.5
    )


def test_ogives_are_binomial(tmp_path):
    ogives = "1 binomial 1 1 70 100 500 " + "2004 1 3 1 1 82 1 40 0.3 0 " * 500
    ((model, fit),) = drawn(Small(version=NEWEST, ogives=ogives, **TWO_STATES), tmp_path)
    seen, share = np.array([row.observed for row in model.ogives.rows]), fit.ogives.predicted
    assert_standard((seen - share) / (share * (1 - share) / 40) ** 0.5)


def test_what_has_no_likelihood_is_named_and_kept(tmp_path):
    model = Small(version="2.20.14", likelihood=0, growth_data="1 1 80 1 5 0.2").model(tmp_path)
    simulator, data = Simulator(model.case, probe(model)), model.case.data
    kept, again = " ".join(simulator.kept()), simulator.draw(1).data
    assert all(name in kept for name in ("series 3", "molt increments", "covariates"))
    assert (again.compositions, again.increments) == (data.compositions, data.increments)


def test_bias_and_coverage_by_hand():
    measures = performance(10.0, [9.0, 10.0, 14.0], [0.5, 1.0, 3.0])
    assert (measures["bias"], measures["median_bias"]) == pytest.approx((0.1, 0.0))
    assert (measures["coverage"], measures["spread"]) == pytest.approx((2 / 3, 0.07**0.5))


@pytest.mark.parametrize("folder", reference_cases("versions/2.01_aigkc_eag_2022"))
def test_a_case_that_its_own_files_cannot_hold_is_written_as_yaml(folder, tmp_path):
    case = gmacspy.load_case(folder)
    changed = replace(case, data=replace(case.data, indices=case.data.indices[1:]))
    ((name, content),) = case_files(restated(changed), None, ".").items()
    (tmp_path / name).write_bytes(content)
    assert gmacspy.load_case(tmp_path / name).data == changed.data


@pytest.mark.slow
def test_simulate_writes_the_cases_that_it_fitted_and_resumes(example_results, tmp_path):
    command = "simulate", example_results, "--seed", 7, "--out", tmp_path, "--replicates"
    assert run(*command, 1).exit_code == 0
    first = read_summary(tmp_path)["quantities"]["terminal_mmb"]
    done = run(*command, 2, "--jobs", 1, "--write-cases")
    assert "Resuming: 1 of 2" in done.output
    rows = csv.DictReader((tmp_path / "replicates.csv").read_text("utf-8").splitlines())
    one, two = (float(row["estimate"]) for row in rows if row["quantity"] == "terminal_mmb")
    assert first["bias"] == pytest.approx(one / first["truth"] - 1)
    both = read_summary(tmp_path)["quantities"]["terminal_mmb"]
    assert both["spread"] == pytest.approx(abs(one - two) / 2**0.5 / first["truth"])
    simulator = Simulator(gmacspy.load_case(EXAMPLE), pin_values(example_results / "gmacs.par"))
    written = gmacspy.load_case(tmp_path / "cases" / "replicate_2")
    assert written.data == simulator.draw(run_seed(7, 2)).data

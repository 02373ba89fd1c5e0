"""The small files that GMACS added from 2.20.34b on."""

from collections.abc import Iterator

import numpy as np

from gmacspy.output.blocks import render
from gmacspy.output.gmacsall.estimates import labels_of
from gmacspy.output.report import Report
from gmacspy.spec.control import GrowthType
from gmacspy.spec.versions import VERSIONS

JITTER_TABLE = "jitter.csv"
LATER_NAMES = ("gmacs_rep.par", "gmacs_rep_last.par", "gmacs_popprog.csv", "gmacs_growth.out")
_JITTER_LIKELIHOODS = {
    "likeCatch": "catch",
    "likeIndex": "index",
    "likeSizeComps": "size",
    "likeStockRec": "stock_recruitment",
    "likeTagging": "tagging",
    "LikeGrowth": "growth",
    "likeMMOD": "maturity_ogives",
    "penalties": "penalties",
    "priors": "priors",
}


def later_files(report: Report) -> dict[str, str]:
    """Those that the case's version writes, or that of the reports' layout."""
    names = list(VERSIONS)
    newest = max(names.index(report.case.version.name), names.index(report.layout.name))
    files, run = {}, report.run
    if newest >= names.index("2.20.34b"):
        files["gmacs_rep.par"] = render(_labelled_values(report))
    if newest >= names.index("2.20.35c"):
        call = f"# current phase: {run.model.parameters.last_phase}fn call: {run.estimate.calls}"
        files["gmacs_rep_last.par"] = render([call, *_labelled_values(report)])
    if newest >= names.index("2.20.36"):
        files["gmacs_popprog.csv"] = render(_numbers_by_season(report))
    if any(each.type > GrowthType.NORMAL_INCREMENT for each in report.case.control.growth):
        files["gmacs_growth.out"] = render(_growth(report))
    return files


def _labelled_values(report: Report) -> Iterator[str]:
    """A pin file with a label beside each value, and the number and prior of each estimate."""
    parameters, values = report.model.parameters, report.run.estimate.values
    places = np.cumsum(parameters.estimated)
    yield "#est    par_count  par_type     est_par_count    prior "
    for index, label in enumerate(labels_of(report)):
        estimate = f"{places[index]}  {report.evaluation.priors[index]:.12g}"
        status = estimate if parameters.estimated[index] else "(not_estd)"
        yield f"{values[index]:.12g} \t# {index + 1}\t{label}\t{status}"


def _numbers_by_season(report: Report) -> Iterator[str]:
    """At the start of each season."""
    yield ", ".join(["y", "ssn", "x", "m", "s", *report.sizes.split()])
    for time, by_group in enumerate(report.run.numbers):
        year, season = divmod(time, report.axes.seasons)
        for group, numbers in zip(report.groups, by_group.tolist(), strict=True):
            cells = report.years.start + year, season + 1, *group, *(f"{n:.12g}" for n in numbers)
            yield ", ".join(map(str, cells))


def _growth(report: Report) -> Iterator[str]:
    for sex, period, of_molting, _ in report.run.growth_matrices():
        yield f"# growth matrix for {sex}, period {period}: a row for each class before the molt"
        yield from (" ".join(f"{share:.12g}" for share in row) for row in of_molting.tolist())


def jitter_table(report: Report, seed: int) -> str:
    """One row, which wtsGMACS gathers from each jitter. 0 stands for what was not computed."""
    results = report.results
    points = {name: each.value for name, each in results.management.items()}
    b_msy, status = points.get("b_msy", 0.0), points.get("status", 0.0)
    values = {
        "objFun": results.objective,
        "maxGrad": results.largest_gradient,
        "OFL": points.get("ofl", 0.0),
        "currMMB": b_msy * status,
        "Bmsy": b_msy,
        "B/Bmsy": status,
    }
    values |= {label: results.likelihoods.get(n, 0.0) for label, n in _JITTER_LIKELIHOODS.items()}
    row = str(seed), *(f"{value:.12f}" for value in values.values())
    return render(["", ", ".join(["rseed", *values]), ", ".join(row)])

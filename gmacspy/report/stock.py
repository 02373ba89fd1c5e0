"""The stock through time, fishing against the control rule, and the OFL's distribution."""

import math

import numpy as np

from gmacspy.advice.status import reference_years_labelled
from gmacspy.management.advice import MSST
from gmacspy.model.indexing.arrays import Floats
from gmacspy.report.biology import Traces, gathered
from gmacspy.runs.observations import title
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.yearly import reported_series
from gmacspy.tables.page import Item, PageNote
from gmacspy.tables.panels import YEAR, Panel, Trace, lognormal_interval, plot
from gmacspy.units import weight_label


def _series(run: FinishedRun, name: str, label: str = "") -> Trace:
    by_year = reported_series(run, name)
    values, errors = np.reshape(list(by_year.values()), (-1, 2)).T
    interval = lognormal_interval(values, errors / values)
    return Trace(run.name, np.array(list(by_year)), values, label, interval=interval)


def _mmb_label(run: FinishedRun) -> str:
    return f"MMB ({weight_label(run.units.weight)})"


def _mmb(run: FinishedRun) -> Traces:
    panel = Panel("", YEAR, _mmb_label(run))
    yield panel, _series(run, "ssb")
    if "b_msy" in run.advice:
        ends, level = run.years[[0, -1]], run.advice["b_msy"].value
        yield panel, Trace(run.name, ends, [level] * 2, "B_MSY", "guide", notes={0: "$B_{MSY}$"})
        yield panel, Trace(run.name, ends, [MSST * level] * 2, "MSST", "guide", notes={0: "MSST"})
        mmb, error = (np.array([each]) for each in run.advice["mmb"])
        interval = lognormal_interval(mmb, error / mmb)
        yield panel, Trace(run.name, [ends[1] + 1], mmb, "", "points", interval)


def _recruits(run: FinishedRun) -> Traces:
    for sex in ("male", "female"):
        if len((trace := _series(run, f"recruits_{sex}")).x):
            panel = Panel(sex, YEAR, f"Recruits ({run.units.numbers_label})")
            yield panel, trace
            if run.rule and run.rule.tier != 4:
                first, last = (year - 1 for year in reference_years_labelled(run))
                mean = trace.y[(first <= trace.x) & (trace.x <= last)].mean()
                yield panel, Trace(run.name, [first, last], [mean] * 2, "reference mean", "guide")


def _unfished(run: FinishedRun) -> Traces:
    unfished, fished = _series(run, "dynamic_b0", "without fishing"), _series(run, "ssb", "fished")
    if len(unfished.y) == len(fished.y) and np.isfinite(unfished.y).any():
        panel = Panel("Biomass", YEAR, _mmb_label(run))
        yield from ((panel, fished), (panel, unfished))
        ratio = Trace(run.name, fished.x, fished.y / unfished.y)
        yield Panel("Depletion", YEAR, "MMB / dynamic B0"), ratio


def _yearly_f(run: FinishedRun, fleets: list[str], sex: str = "male") -> Floats:
    rows = run.outputs.fishing_mortality.where(sex=sex)
    values = rows["value"] * np.isin(rows["fleet"], fleets)
    return (rows["year"] == run.years[:, None]) @ values


def _fishing(run: FinishedRun) -> Traces:
    for fleet in dict.fromkeys(run.outputs.catches["fleet"].tolist()):
        for sex in ("male", "female"):
            if (values := _yearly_f(run, [fleet], sex)).any():
                panel = Panel(title(fleet), YEAR, "F (per year)")
                yield panel, Trace(run.name, run.years, values, sex)


def _year_notes(years: list[int], across: Floats, up: Floats) -> dict[int, str]:
    """The years to label on a path: the last, the first and every fifth, where there is room.

    `across` and `up` are each year's place in the panel, from 0 to 1.
    """
    notes: dict[int, str] = {}
    for n in (len(years) - 1, 0, *(n for n, year in enumerate(years) if year % 5 == 0)):
        if all(abs(across[n] - across[m]) > 0.05 or abs(up[n] - up[m]) > 0.06 for m in notes):
            notes[n] = str(years[n])
    return notes


def _control_rule(run: FinishedRun) -> Traces:
    panel = Panel("", _mmb_label(run), "Directed F on males (per year)")
    advice = {name: each.value for name, each in run.advice.items()}
    mmb, f = run.outputs.series.where(name="ssb")["value"], _yearly_f(run, run.directed)
    notes = _year_notes(
        run.years.tolist(), mmb / mmb.max(), f / max(f.max(), advice.get("f_msy", 0))
    )
    yield panel, Trace(run.name, mmb, f, "estimates", "path", notes=notes)
    if "b_msy" not in advice:
        return
    if rule := run.rule:
        cut = max(rule.beta, rule.alpha)
        status = np.array([0.0, cut, cut, 1.0, max(mmb.max(), advice["mmb"]) / advice["b_msy"]])
        status[-1] = max(status[-1], 1.2)
        share = np.array([0.0, 0.0, (cut - rule.alpha) / (1.0 - rule.alpha), 1.0, 1.0])
        yield (
            panel,
            Trace(run.name, status * advice["b_msy"], share * advice["f_msy"], "control rule"),
        )
    yield panel, Trace(run.name, [advice["mmb"]], [advice["f_ofl"]], "next year's OFL", "points")


def _ofl(run: FinishedRun) -> Traces:
    ofl, error = run.advice.get("ofl", (0.0, 0.0))
    if not (ofl > 0 and error > 0):
        return
    sigma, unit = math.sqrt(math.log1p((error / ofl) ** 2)), weight_label(run.units.weight)

    def density(catch: Floats) -> Floats:
        return np.exp(-0.5 * (np.log(catch / ofl) / sigma) ** 2) / (catch * sigma * math.tau**0.5)

    panel = Panel("", f"OFL ({unit})", f"Density (per {unit})")
    catches = ofl * np.exp(np.linspace(-4.5 * sigma, min(3.5 * sigma, math.log(5.0)), 200))
    yield panel, Trace(run.name, catches, density(catches), "distribution")
    for name in ("ofl", "abc"):
        if name in run.advice and (at := np.array([run.advice[name].value])) > 0:
            yield panel, Trace(run.name, at, density(at), name.upper(), "points")


def stock_items(runs: list[FinishedRun], *names: str) -> list[Item]:
    """The figures of these names."""
    intervals = "Bands are 95% lognormal intervals, where the fit has standard errors."
    units = ""
    if doubted := [run.units.numbers for run in runs if not run.units.has_sound_numbers]:
        units = (
            f" The numbers unit that is named ('{doubted[0]}') is missing or does not agree with "
            "weight at size, so recruits are as the model counts them. M stands for million."
        )
    figures = {
        "mmb": (
            "Mature male biomass against B_MSY and the MSST",
            _mmb,
            f"{intervals} The last point is the projection under the OFL. The minimum stock size "
            "threshold, MSST, is half of B_MSY. MMB stands for GMACS's SSB, which also counts "
            "females if the control file says so.",
        ),
        "recruitment": (
            "Recruitment",
            _recruits,
            f"{intervals} Recruits are dated by the year in which they enter, as in GMACS; "
            "chapters often give the next. In Tier 3 a dashed line is the mean of the reference "
            f"years.{units}",
        ),
        "dynamic_b0": (
            "Dynamic B0",
            _unfished,
            "MMB had there been the same recruits but no fishing.",
        ),
        "fishing_mortality": (
            "Fishing mortality",
            _fishing,
            "Fully selected, summed over seasons.",
        ),
        "control_rule": (
            "F against MMB on the control rule",
            _control_rule,
            "Fully selected F, summed over the directed fleets. The rule is today's: F_MSY belongs "
            "to the selectivity of the reference years, which earlier years may not have had.",
        ),
        "ofl": (
            "Distribution of the OFL",
            _ofl,
            "Lognormal, with the estimate as its median and the CV of the delta method. It leaves "
            "out all uncertainty in what the model holds fixed.",
        ),
    }
    items: list[Item] = []
    for name in names:
        heading, traces, caption = figures[name]
        plots = plot(name, heading, caption, gathered(runs, traces), [run.name for run in runs])
        items += plots or [PageNote(f"{heading}: the results do not hold what this figure needs.")]
    return items

"""Discards in a pot fishery, by the five estimators of the Norton Sound assessment.

With P observed pots that held S sublegal, L discarded legal and K retained crab, and the fleet's
E pot lifts and C retained crab:

    LNR  = (S + L) E / P            LNR2 = r (S + L) E / P
    Sub  = (S + L + K) E / P - C    Sub2 = r (S + L + K) E / P - C
    Prop = (S + L) C / K

r is the fish-ticket CPUE of unobserved fishers over that of observed fishers.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any, Unpack

import numpy as np

from gmacspy.errors import InputError
from gmacspy.preparation.figures import with_gaps
from gmacspy.preparation.options import check_choice, check_range
from gmacspy.preparation.prepared import Prepared, Shown, listed
from gmacspy.preparation.records import Source, heading, year_heading, years_in
from gmacspy.preparation.rows import Options, opened
from gmacspy.spec.data import CatchType, Units
from gmacspy.tables.figures import COLOURS, by_year, new_figure, png
from gmacspy.tables.slips import warn_of_far_values
from gmacspy.tables.table import Table

METHODS = ("LNR", "LNR2", "Sub", "Sub2", "Prop")


def prepare_discards(
    file: Source,
    *,
    year: str = "year",
    observed_pots: str = "observed_pots",
    sublegal: str = "sublegal",
    legal_retained: str = "legal_retained",
    legal_discarded: str = "legal_discarded",
    fleet_pots: str = "fleet_pots",
    fleet_retained: str = "fleet_retained",
    cpue_observed: str | None = None,
    cpue_unobserved: str | None = None,
    method: str = "LNR",
    cv: float | None = None,
    discard_mortality: float | None = None,
    series: int | None = None,
    unit: str | None = None,
    **options: Unpack[Options],
) -> Prepared:
    """Discarded crab by each method, from a row a year.

    Parameters
    ----------
    file
        A CSV file, a workbook, or columns by name such as a DataFrame.
    year
        The column of the year.
    observed_pots, sublegal, legal_retained, legal_discarded
        The columns of the pots observed, and of the males of each kind in them.
    fleet_pots, fleet_retained
        The columns of the whole fleet's pot lifts and retained crab.
    cpue_observed, cpue_unobserved
        The columns of the fish-ticket CPUE of observed fishers and of the others, which LNR2 and
        Sub2 need. The second is `cpue_ft_unobserved` by default.
    method
        Whose estimates become rows of the data file: "LNR", "LNR2", "Sub", "Sub2" or "Prop".
    cv
        The rows' CV, which no method gives.
    discard_mortality
        The rows' discard mortality. By default it is the series' own, or 0.2.
    series
        The number of the catch series in the data file.
    unit
        The model's unit of numbers, such as "thousands". By default it is the case's.
    **options
        `keep` holds conditions that choose rows, such as "year>=2005". `case`, `fleet`, `season`
        and `sex` say where the rows belong. `sheet`, `decimal` and `encoding` say how to read.

    Returns
    -------
    Prepared
        `tables["discards"]` has the crab discarded by year and method, before any die.
    """
    method = {each.lower(): each for each in METHODS}.get(method.lower(), method)
    check_choice("the method", method, METHODS)
    check_range("the CV", cv, 1e-6, 10)
    check_range("the discard mortality", discard_mortality, 0, 1)
    if not cpue_observed and (cpue_unobserved or method.endswith("2")):
        raise InputError("LNR2 and Sub2 need the observed fishers' CPUE; give --cpue-observed")
    records, data = opened(file, (year, observed_pots, sublegal, fleet_pots), options)
    table, warn = records.table, records.warnings.append
    years = years_in(table, year)
    table.refuse_repeats(year_heading(table, year), years.tolist(), "year")

    def counts(option: str, column: str, *, far: float = 25, **limits: Any) -> np.ndarray:
        """A year whose value is `far` times those beside it draws a warning."""
        column = heading(table, option.replace("-", " "), f"--{option}", column)
        values = table.numbers(column, divides=True, **limits)
        warn_of_far_values(table, column, values, years, least=far)
        return values

    pots = counts("observed-pots", observed_pots, far=8, above=0)
    lifts = counts("fleet-pots", fleet_pots, far=8, above=0)
    kept = counts("legal-retained", legal_retained, least=0)
    landed = counts("fleet-retained", fleet_retained, far=8, least=0)
    returned = counts("sublegal", sublegal, least=0)
    returned += counts("legal-discarded", legal_discarded, least=0)
    table.refuse(pots > lifts, observed_pots, f"{{}} is more than the fleet's, in {fleet_pots}")

    ratio = np.full(len(years), np.nan)
    if cpue_observed:
        observed = counts("cpue-observed", cpue_observed, far=8, above=0, missing=True)
        unobserved = counts(
            "cpue-unobserved", cpue_unobserved or "cpue_ft_unobserved", far=8, above=0, missing=True
        )
        ratio = unobserved / observed
        if np.allclose(observed, landed / lifts, rtol=2e-3) and not np.allclose(ratio, 1):
            warn(
                f"{cpue_observed} is the whole fleet's CPUE in every year, not the observed "
                "fishers', so LNR2 and Sub2 do not correct as they should."
            )
    estimates = {
        "LNR": returned * lifts / pots,
        "LNR2": ratio * returned * lifts / pots,
        "Sub": (returned + kept) * lifts / pots - landed,
        "Sub2": ratio * (returned + kept) * lifts / pots - landed,
        "Prop": returned * landed / np.where(kept > 0, kept, np.nan),
    }
    order = np.argsort(years)
    years = years[order]
    estimates = {m: e[order] for m, e in estimates.items() if cpue_observed or m[-1] != "2"}
    for name, values in estimates.items():
        if (values < 0).any():
            warn(f"{name} is negative in {listed(years[values < 0])}, and so can't be a catch.")
        if np.isnan(values).any():
            why = "no retained crab were observed" if name == "Prop" else "a CPUE is missing"
            warn(f"{name} has no value in {listed(years[np.isnan(values)])}, where {why}.")

    mortality = {} if discard_mortality is None else {"discard_mortality": float(discard_mortality)}
    target = data.series("catch", series, type=CatchType.DISCARDED, **mortality)
    if target.use_unit(unit) != Units.NUMBERS:
        raise InputError("these discards are numbers of crab, so their series must be too")
    if cv is None and not target.past:
        warn("These methods give no CV. rows.dat has the word CV in its place until you give --cv.")
    target.add(
        f"Discards by the {method} method, before discard mortality",
        [
            {"year": each, "observed": value} | ({} if cv is None else {"cv": float(cv)})
            for each, value in zip(years.tolist(), estimates[method].tolist(), strict=True)
            if value >= 0
        ],
    )
    rows = [
        {"year": each, "method": name, "discards": float(values[place])}
        for place, each in enumerate(years.tolist())
        for name, values in estimates.items()
    ]
    caption = "Crab returned to the sea, before discard mortality."
    return records.prepared(
        "discards",
        "Discards",
        summary={"methods": list(estimates), "method_of_rows": method, "cv": cv, "years": years},
        tables={"discards": Table(rows)},
        findings=[f"The rows for the data file are by the {method} method."],
        page=[
            Shown("discards", "Discards by method", caption, partial(_figure, years, estimates)),
            Shown("discards", "Estimates", caption),
        ],
        files=data.files(),
    )


def _figure(years: np.ndarray, estimates: Mapping[str, np.ndarray]) -> bytes:
    figure, (axes,) = new_figure()
    for name, values in estimates.items():
        style, colour = "o--" if name[-1] == "2" else "o-", COLOURS[METHODS.index(name)]
        axes.plot(*with_gaps(years, values / 1e3), style, color=colour, markersize=4, label=name)
    lowest = axes.get_ylim()[0]
    by_year(axes, "Thousands of crab")
    axes.set_ylim(bottom=min(lowest, 0))
    figure.legend(loc="outside right upper", frameon=False)
    return png(figure)

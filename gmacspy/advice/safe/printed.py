"""A SAFE chapter's tables as they are printed: rounded, with years down the page."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from statistics import fmean, harmonic_mean
from typing import Any

from gmacspy.advice.status import Row
from gmacspy.advice.status_tables import (
    basis_tables,
    buffer_tables,
    recent,
    status_tables,
    to_same_decimals,
    unit_label,
)
from gmacspy.tables.documents import Printed
from gmacspy.tables.table import Table

_NUMBERS = {
    "mature_males": "Mature males",
    "legal_males": "Legal males",
    "mature_females": "Mature females",
    "recruits_male": "Male recruits",
    "recruits_female": "Female recruits",
    "harvest_rate": "Harvest rate",
    "legal_exploitation_rate": "Retained / legal",
}
_BIOMASSES = {
    "mmb": "MMB",
    "legal_biomass": "Legal male biomass",
    "exploitable_biomass": "Exploitable legal biomass",
}
_SERIES_ACROSS = 5


def advice_tables(tables: Mapping[str, Table]) -> list[Printed]:
    """The tables that every stock has, with a model or without."""
    status, basis = tables["status"].rows, tables["basis"].rows
    return [
        *status_tables(recent(status)),
        *basis_tables(recent(basis), status),
        *buffer_tables(status),
    ]


def estimate_tables(tables: Mapping[str, Table], scale: str) -> list[Printed]:
    """`scale` is a sentence on the scale of the parameters."""
    printed: list[Printed] = []
    for (run,), rows in _groups(tables["population"].rows, "run").items():
        printed += population_tables(run, rows)
    printed.append(_likelihoods(tables["likelihoods"].rows))
    parameters = _groups(tables["parameters"].rows, "is_deviation", "run")
    printed += [_parameters(rows, scale) for key, rows in parameters.items() if not key[0]]
    for (run,), rows in _groups(tables["sample_sizes"].rows, "run").items():
        printed += _sample_sizes(run, rows)
    return printed + [_parameters(rows, scale) for key, rows in parameters.items() if key[0]]


def _groups(rows: Iterable[Row], *names: str) -> dict[tuple[Any, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[name] for name in names)].append(row)
    return groups


def _by_year(caption: str, columns: Mapping[str, Mapping[int, str]]) -> Printed:
    years = sorted({year for cells in columns.values() for year in cells})
    rows = [[str(year), *(cells.get(year, "") for cells in columns.values())] for year in years]
    return Printed(caption, ["Year", *columns], rows)


def _number(value: float, layout: str) -> str:
    """Blank for what was not computed."""
    return format(value, layout) if math.isfinite(value) else ""


def _with_cv(value: str, cv: float) -> str:
    """A value that was rounded to 0 gets no CV."""
    return f"{value} ({cv:.2f})" if cv > 0 and value.strip("0.") else value


def population_tables(run: str, rows: Sequence[Row]) -> Iterator[Printed]:
    series = _groups(rows, "quantity", "unit")

    def columns(labels: Mapping[str, str], unit: str | None = None) -> dict[str, dict[int, str]]:
        by_label = {}
        for name, label in labels.items():
            for (quantity, own_unit), own in series.items():
                if quantity == name and unit in (None, own_unit):
                    values = to_same_decimals([row["value"] for row in own], 4 if unit else 3)
                    pairs = zip(own, values, strict=True)
                    by_label[label] = {row["year"]: _with_cv(x, row["cv"]) for row, x in pairs}
        return by_label

    counted = next(unit for name, unit in series if name == "recruits_male")
    yield _by_year(
        f"{run}: abundance at the start of the year and recruits ({counted}), and the directed "
        "fishery's dead catch as a share of all crab, with CVs. Retained / legal is in numbers.",
        columns(_NUMBERS),
    )
    for unit in (unit for name, unit in series if name == "mmb"):
        yield _by_year(
            f"{run}: biomass ({unit_label(unit)}), with CVs. MMB is at mating, and the others at "
            "the start of the year. Exploitable biomass allows for selectivity and retention.",
            columns(_BIOMASSES, unit),
        )


def _likelihoods(rows: Sequence[Row]) -> Printed:
    runs = list(dict.fromkeys(row["run"] for row in rows))
    lines = []
    for own in _groups(rows, "component").values():
        for (component, series), each in _groups(own, "component", "series").items():
            values = {row["run"]: row["value"] for row in each}
            cells = (values.get(run, math.nan) for run in runs)
            texts = [str(x) if isinstance(x, int) else _number(x, "z,.2f") for x in cells]
            lines.append(["" if series else component, series or "", *texts])
    caption = "Negative log-likelihoods, after emphasis."
    return Printed(caption, ["Component", "Series", *runs], lines, labels=2)


def _parameters(rows: Sequence[Row], scale: str) -> Printed:
    run, is_deviation = rows[0]["run"], rows[0]["is_deviation"]
    names = [f"natural_{name}" for name in ("value", "standard_error", "lower", "upper")]
    lines = [
        [row["natural_name"], *(_number(row[n], "z.4g") for n in names), str(row["phase"])]
        for row in rows
    ]
    caption = f"{run}: estimated parameters. {scale}"
    if is_deviation:
        caption = f"{run}: yearly deviations in F and recruitment, on the log or logit scale."
    return Printed(caption, ["Parameter", "Estimate", "SE", "Lower", "Upper", "Phase"], lines)


def _sample_sizes(run: str, rows: Sequence[Row]) -> Iterator[Printed]:
    by_series = {name: own for (name,), own in _groups(rows, "series").items()}
    lines = []
    for name, own in by_series.items():
        means = [fmean(row[column] for row in own) for column in ("input", "effective")]
        implied = [row["implied"] for row in own if math.isfinite(row["implied"])]
        means.append(harmonic_mean(implied) if implied else math.nan)
        lines.append([name, str(len(own)), *(_number(x, ",.1f") for x in means)])
    yield Printed(
        f"{run}: sample sizes of the size compositions. The effective size is the input after its "
        "weight, and the implied size is the one that the fit's residuals suggest.",
        ["Series", "Samples", "Mean input", "Mean effective", "Harmonic mean implied"],
        lines,
    )
    names = list(by_series)
    for start in range(0, len(names), _SERIES_ACROSS):
        columns = {
            name: {
                year: "; ".join(f"{row['implied']:,.0f} ({row['effective']:,.0f})" for row in own)
                for (year,), own in _groups(by_series[name], "year").items()
            }
            for name in names[start : start + _SERIES_ACROSS]
        }
        yield _by_year(f"{run}: implied sample sizes by year, with the effective ones.", columns)

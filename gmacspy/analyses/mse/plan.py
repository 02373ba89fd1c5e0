"""Read the plan of a management strategy evaluation. Each part keeps its line, for errors.

What needs a model to be checked, such as a fleet's name, is checked once the runs are open.
"""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gmacspy.advice.tier4.rule import FORMS
from gmacspy.errors import InputError, Location
from gmacspy.formats.field_paths import unknown
from gmacspy.formats.locate import find_named
from gmacspy.formats.scenarios import named_fields
from gmacspy.formats.text import read_source
from gmacspy.formats.yaml.nodes import Node, check_format_version, parse
from gmacspy.spec.case import Source

FORMAT_VERSION = 1
MOST_ROWS = 2_000_000
"""Of `paths.csv`, which is held in memory."""
CATCH_RULES = ("abc", "ofl", "f_ofl", "none")
_NAME = re.compile(r"[A-Za-z0-9]([\w.+-]{0,38}\w)?", re.ASCII)
_SERIES = re.compile(r"(catch|index|composition|size)[ _]*(\d{1,4})")
_SHARED = ("assess_every", "implementation_error")  # of the plan, or of one procedure
_PLAN = (
    *("format_version", "years", "replicates", "seed", "truths", "procedures", "sampling"),
    *("periods", *_SHARED),
)
_TRUTH = (
    *("run", "draws", "recruitment", "conditions", "mortality_events", "catchability_drift"),
    *("selectivity_drift", "max_f", "weight_unit", "numbers_unit"),
)
_RECRUITMENT = {
    "resample": ("years",),
    "mean": ("years",),
    "ar1": ("years", "sigma", "autocorrelation"),
    "ricker": ("sigma", "autocorrelation", "lag"),
    "beverton-holt": ("sigma", "autocorrelation", "lag"),
}
_RULE = ("estimator", "catch", "buffer", *_SHARED)
_STATE = ("strategy", "figures", "scale", "survey")
_ESTIMATORS = {
    "truth": ("cv", "autocorrelation", *_STATE),
    "refit": ("case", "keep_lags", "move_windows", *_STATE),
    "tier4": ("m", "index", "reference_years", "form", "time_to_fishery", "retained_share"),
    "function": ("function", "retained_share"),
}
_SAMPLING = {"catch": ("cv",), "index": ("every", "cv"), "composition": ("every", "sample_size")}

SeriesId = tuple[str, int]  # catch, index or composition, and its number in the data file


@dataclass(frozen=True)
class Recruitment:
    """A field that is None has the projection file's value."""

    kind: str
    years: tuple[int, int] | None
    sigma: float | None
    autocorrelation: float | None
    lag: int | None


@dataclass(frozen=True)
class MortalityEvent:
    """M is multiplied in the given years, or in each year with some chance."""

    multiplier: float
    years: tuple[int, ...]
    chance: float
    where: Location


@dataclass(frozen=True)
class Drift:
    """A steady change in an index's catchability or in a fleet's selectivity."""

    name: str  # of the fleet, or the number of the index
    per_year: float
    where: Location


@dataclass(frozen=True, kw_only=True)
class TruthPlan:
    name: str
    run: Path
    draws: Path | None
    recruitment: Recruitment
    conditions: str
    mortality_events: tuple[MortalityEvent, ...]
    catchability_drifts: tuple[Drift, ...]
    selectivity_drifts: tuple[Drift, ...]
    max_f: float | None
    weight_unit: str | None
    numbers_unit: str | None
    fields: "Fields" = field(repr=False)


@dataclass(frozen=True)
class Sampling:
    """A change to how one series is sampled. A field that is None stays as it was recently."""

    series: SeriesId
    every: int | None
    cv: float | None
    sample_size: float | None
    where: Location


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """An estimator and a rule. docs/mse.md describes the fields."""

    name: str
    estimator: str
    catch: str
    buffer: float | None
    assess_every: int
    implementation_error: float
    # The State's strategy
    strategy: str | None
    figures: dict[str, Any]
    scale: str | None
    survey: tuple[str, ...]
    # The truth with error
    cv: float
    autocorrelation: float
    # A refit
    case: Path | None
    keep_lags: bool
    move_windows: int
    # The Tier 4 smoother
    m: float | None
    indices: tuple[str, ...]
    reference_years: tuple[int, int] | None
    form: str
    time_to_fishery: float
    # That, or a user's function
    retained_share: float | None
    function: tuple[Source, str] | None  # the file, and the function's name
    fields: "Fields" = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Plan:
    source: Source
    years: int
    replicates: int
    seed: int
    periods: tuple[tuple[int, int], ...]  # in years ahead, from 1
    truths: tuple[TruthPlan, ...]
    sampling: tuple[Sampling, ...]
    procedures: tuple[Procedure, ...]
    fields: "Fields" = field(repr=False)


class Fields:
    """The fields of one part of the plan. A field that is left out gives its default."""

    def __init__(self, node: Node, owner: str, known: Iterable[str]) -> None:
        self.nodes, self._owner, self._where = named_fields(node, owner, known), owner, node.where

    def where(self, name: str) -> Location:
        """The line of a field, or of the part if it is left out."""
        return self.nodes[name].where if name in self.nodes else self._where

    @contextmanager
    def blaming(self, name: str) -> Iterator[None]:
        """Report any bad input within the block at this field's line."""
        try:
            yield
        except InputError as error:
            if error.where and error.where.file == self._where.file:
                raise
            blamed = InputError(error.message, self.where(name))
            blamed.cause = str(error) if error.where else error.cause
            if error.where:
                blamed.message = f"{self._owner} can't use this"
            raise blamed from None

    def require(self, *names: str) -> None:
        for name in names:
            if name not in self.nodes:
                raise InputError(f"{self._owner} needs the field {name}", self._where)

    def refuse(self, names: Iterable[str], reason: str) -> None:
        for name in names:
            if name in self.nodes:
                raise InputError(f"{name} {reason}", self.where(name))

    def text(self, name: str, default: Any = None) -> Any:
        return _text(self.nodes[name], name) if name in self.nodes else default

    def texts(self, name: str) -> tuple[str, ...]:
        return tuple(_text(each, name) for each in _listed(self.nodes.get(name)))

    def choice(self, name: str, choices: Iterable[str], default: Any = None) -> Any:
        word = self.text(name, default)
        if name in self.nodes and word not in choices:
            raise unknown(f"{name} can't be {word[:40]}", word, choices, self.where(name))
        return word

    def number(self, name: str, least: float, most: float, default: Any = None) -> Any:
        return _number(self.nodes[name], name, least, most) if name in self.nodes else default

    def whole(self, name: str, least: int, most: int, default: Any = None) -> Any:
        return _whole(self.nodes[name], name, least, most) if name in self.nodes else default

    def span(self, name: str) -> tuple[int, int] | None:
        return _span(self.nodes[name], name, 9999) if name in self.nodes else None

    def entries(self, name: str) -> dict[str, Node]:
        """A field that holds lines of the form `name: value`."""
        content = self.nodes[name].content if name in self.nodes else {}
        if not isinstance(content, dict):
            message = f"{name} must be followed by lines of the form name: value"
            raise InputError(message, self.where(name))
        return content

    def path(self, name: str, text: str | None = None) -> Any:
        """A file or folder that exists, from the plan's own folder."""
        if name not in self.nodes:
            return None
        path = find_named(Path(self._where.file).parent, text or self.text(name))
        if not path.exists():
            raise InputError(f"there is no file or folder {path}", self.where(name))
        return path


def _text(node: Node, name: str) -> str:
    if not isinstance(node.content, str) or not node.content.strip():
        raise InputError(f"{name} must be one word or name", node.where)
    return node.content.strip()


def _listed(node: Node | None) -> list[Node]:
    """A list's items. One item needs no brackets."""
    if node is None:
        return []
    return node.content if isinstance(node.content, list) else [node]


def _number(node: Node, name: str, least: float, most: float, kind: str = "number") -> float:
    try:
        value = float(node.content) if isinstance(node.content, str) else math.nan
    except ValueError:
        value = math.nan
    if not least <= value <= most or (kind == "whole number" and value != int(value)):
        raise InputError(f"{name} must be a {kind} from {least:.10g} to {most:.10g}", node.where)
    return value


def _whole(node: Node, name: str, least: int, most: int) -> int:
    return int(_number(node, name, least, most, "whole number"))


def _span(node: Node, name: str, most: int) -> tuple[int, int]:
    years = [_whole(each, f"each year of {name}", 1, most) for each in _listed(node)]
    if len(years) != 2 or years[0] > years[1]:
        raise InputError(f"{name} must be a first and a last year, as [first, last]", node.where)
    return years[0], years[1]


def read_plan(path: Path) -> Plan:
    source = read_source(path, "plan")
    root = parse(source)
    if not isinstance(root.content, dict) or not {"truths", "procedures"} & root.content.keys():
        raise InputError("this is not a plan: it has no truths and no procedures", root.where)
    check_format_version(root, FORMAT_VERSION, "the plan", "plans")
    top = Fields(root, "the plan", _PLAN)
    top.require("years", "replicates", "truths", "procedures")
    years = top.whole("years", 1, 1000)
    plan = Plan(
        source=source,
        years=years,
        replicates=top.whole("replicates", 1, 100_000),
        seed=top.whole("seed", 0, 2**32 - 1, 1),
        periods=_periods(top, years),
        truths=tuple(_truth(name, node) for name, node in _named(top, "truths")),
        sampling=tuple(_sampling(name, node) for name, node in top.entries("sampling").items()),
        procedures=tuple(_procedure(name, node, top) for name, node in _named(top, "procedures")),
        fields=top,
    )
    rows = plan.years * plan.replicates * len(plan.truths) * len(plan.procedures)
    if rows > MOST_ROWS:
        message = f"the plan has {rows:,} simulated years in all, and the limit is {MOST_ROWS:,}"
        raise InputError(message, top.where("replicates"))
    return plan


def _periods(top: Fields, years: int) -> tuple[tuple[int, int], ...]:
    """All years come first. By default the first ten and the rest follow."""
    periods = [(1, 10), (11, years)] if years > 10 else []
    if "periods" in top.nodes:
        periods = [_span(each, "a period", years) for each in _listed(top.nodes["periods"])]
    return tuple(dict.fromkeys([(1, years), *periods]))


def _named(top: Fields, name: str) -> Iterator[tuple[str, Node]]:
    if not (entries := top.entries(name)):
        raise InputError(f"{name} must hold at least one name with its fields", top.where(name))
    seen = set()
    for own, node in entries.items():
        if not _NAME.fullmatch(own):
            message = "a name must be up to 40 letters and digits, with _ . + or - between them"
            raise InputError(message, node.where)
        if own.lower() in seen:
            raise InputError(f"the name {own} differs from another only in capitals", node.where)
        seen.add(own.lower())
        yield own, node


def _series(name: str, where: Location) -> SeriesId:
    if not (match := _SERIES.fullmatch(name.strip().lower())):
        message = f"{name[:40]} names no series: write catch 1, index 2 or composition 3"
        raise InputError(message, where)
    return match[1].replace("size", "composition"), int(match[2])


def _truth(name: str, node: Node) -> TruthPlan:
    given = Fields(node, f"truth {name}", _TRUTH)
    given.require("run")
    of_q = []
    for series, each in given.entries("catchability_drift").items():
        kind, number = _series(series, each.where)
        if kind != "index":
            raise InputError("only an index has a catchability: write index 2", each.where)
        of_q.append(Drift(str(number), _number(each, "a drift a year", -0.5, 0.5), each.where))
    of_curves = [
        Drift(fleet, _number(each, "a drift in mm a year", -50, 50), each.where)
        for fleet, each in given.entries("selectivity_drift").items()
    ]
    return TruthPlan(
        name=name,
        run=given.path("run"),
        draws=given.path("draws"),
        recruitment=_recruitment(given.nodes.get("recruitment", Node("resample", node.where))),
        conditions=given.choice("conditions", ("projection", "last_year"), "projection"),
        mortality_events=tuple(map(_event, _listed(given.nodes.get("mortality_events")))),
        catchability_drifts=tuple(of_q),
        selectivity_drifts=tuple(of_curves),
        max_f=given.number("max_f", 1e-6, 1000),
        weight_unit=given.text("weight_unit"),
        numbers_unit=given.text("numbers_unit"),
        fields=given,
    )


def _recruitment(node: Node) -> Recruitment:
    """From a word such as `mean`, or from fields such as `{type: ar1, sigma: 0.5}`."""
    if isinstance(node.content, str):
        node = Node({"recruitment": node}, node.where)
        kind = Fields(node, "", ["recruitment"]).choice("recruitment", _RECRUITMENT)
        return Recruitment(kind, None, None, None, None)
    options = ("years", "sigma", "autocorrelation", "lag")
    given = Fields(node, "recruitment", ("type", *options))
    given.require("type")
    kind = given.choice("type", _RECRUITMENT)
    unused = [each for each in options if each not in _RECRUITMENT[kind]]
    given.refuse(unused, f"does not apply to recruitment of the type {kind}")
    return Recruitment(
        kind,
        given.span("years"),
        given.number("sigma", 0, 3),
        given.number("autocorrelation", -0.99, 0.99),
        given.whole("lag", 1, 50),
    )


def _event(node: Node) -> MortalityEvent:
    given = Fields(node, "a mortality event", ("multiplier", "year", "chance"))
    given.require("multiplier")
    if ("year" in given.nodes) == ("chance" in given.nodes):
        raise InputError("a mortality event needs either a year or a chance", node.where)
    years = tuple(_whole(each, "year", 1, 9999) for each in _listed(given.nodes.get("year")))
    chance = given.number("chance", 0, 1, 0.0)
    return MortalityEvent(given.number("multiplier", 0.01, 100), years, chance, node.where)


def _sampling(name: str, node: Node) -> Sampling:
    series = _series(name, node.where)
    given = Fields(node, f"the sampling of {name}", _SAMPLING[series[0]])
    cv, size = given.number("cv", 1e-4, 10), given.number("sample_size", 1, 1e7)
    return Sampling(series, given.whole("every", 0, 1000), cv, size, node.where)


def _procedure(name: str, node: Node, top: Fields) -> Procedure:
    options = list(dict.fromkeys(each for own in _ESTIMATORS.values() for each in own))
    given = Fields(node, f"procedure {name}", (*_RULE, *options))
    given.require("estimator", "catch")
    estimator, catch = given.choice("estimator", _ESTIMATORS), given.choice("catch", CATCH_RULES)
    if estimator in ("tier4", "function"):
        given.require("m" if estimator == "tier4" else "function")
        given.refuse(_STATE, f"needs numbers at size, which the estimator {estimator} lacks")
        if catch == "f_ofl":
            message = "catch: f_ofl needs a model's F, so its estimator must be truth or refit"
            raise InputError(message, given.where("catch"))
    unused = [each for each in options if each not in _ESTIMATORS[estimator]]
    given.refuse(unused, f"does not apply to the estimator {estimator}")
    if catch != "abc":
        given.refuse(["buffer"], "applies only to catch: abc")
    if catch in ("none", "f_ofl"):
        given.refuse(_STATE, f"would have no effect with catch: {catch}")
    if "strategy" not in given.nodes:
        given.refuse(_STATE, "is for a State strategy: name one with the field strategy")
    if "cv" not in given.nodes:
        given.refuse(["autocorrelation"], "is that of the estimator's error: give its cv too")
    every, error = top.whole("assess_every", 1, 1000, 1), top.number("implementation_error", 0, 2)
    return Procedure(
        name=name,
        estimator=estimator,
        catch=catch,
        buffer=given.number("buffer", 0, 1),
        assess_every=given.whole("assess_every", 1, 1000, every),
        implementation_error=given.number("implementation_error", 0, 2, error or 0.0),
        strategy=given.text("strategy"),
        figures={
            figure: ",".join(_text(each, figure) for each in _listed(value))
            for figure, value in given.entries("figures").items()
        },
        scale=given.choice("scale", ("survey", "population")),
        survey=given.texts("survey"),
        cv=given.number("cv", 0, 5, 0.0),
        autocorrelation=given.number("autocorrelation", -0.99, 0.99, 0.0),
        case=given.path("case"),
        keep_lags=given.choice("keep_lags", ("true", "false"), "false") == "true",
        move_windows=given.whole("move_windows", 0, 1000, 0),
        m=given.number("m", 1e-6, 1),
        indices=given.texts("index"),
        reference_years=given.span("reference_years"),
        form=given.choice("form", FORMS, "linear"),
        time_to_fishery=given.number("time_to_fishery", 0, 2, 0.0),
        retained_share=given.number("retained_share", 0, 1),
        function=_function(given) if estimator == "function" else None,
        fields=given,
    )


def _function(given: Fields) -> tuple[Source, str]:
    file, _, name = given.text("function").rpartition(":")
    if not (file.endswith(".py") and name.isidentifier()):
        message = "function must name a Python file and a function in it, as my_rule.py:estimate"
        raise InputError(message, given.where("function"))
    with given.blaming("function"):
        return read_source(given.path("function", file), "Python file"), name

"""The State of Alaska's harvest strategies, each of which turns numbers at size into a TAC.

They are written in the State's units: millions of crab, million lb, lb for one crab, and mm. A
size class counts as "from" a size if its midpoint is. Leading axes, such as years or draws, are
carried through.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from gmacspy.errors import InputError
from gmacspy.management.survey_scale import SurveyScale
from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Array, Floats, Integers, Mask
from gmacspy.model.model import Model, State

Measures = Mapping[str, Array]


class Classes(NamedTuple):
    """What the crab of each group and size class are. Arrays broadcast to (group, class)."""

    sizes: Floats
    is_male: Mask
    is_old_shell: Mask
    mature: Floats  # the share, as the model has it
    legal: Floats
    pounds: Floats  # of one crab

    @classmethod
    def of(cls, model: Model, pounds: float = 1.0) -> "Classes":
        """`pounds` takes the model's weight at size, that of its last year, to lb a crab."""
        axes = model.axes
        return cls(
            axes.sizes,
            (axes.sex_of == 0)[:, None],
            (axes.shell_of > 0)[:, None],
            mature_share(axes),
            np.array(model.case.control.biology.legal)[axes.sex_of],
            pounds * axes.weights[axes.years - 1],
        )

    def males_from(self, size: float) -> Mask:
        return self.is_male & (self.sizes >= size)


def mature_share(axes: Axes) -> Floats:
    """(group, class): by maturity state if the model has them, and otherwise by size."""
    if axes.maturities == 1:
        return axes.mature[axes.sex_of]
    return np.outer(axes.maturity_of == 0, np.ones(axes.classes))


def _total(numbers: Floats, counted: Array) -> Floats:
    return (numbers * counted).sum(axis=(-2, -1))


def _mean_weight(numbers: Floats, classes: Classes, counted: Array) -> Floats:
    return _total(numbers, counted * classes.pounds) / np.maximum(_total(numbers, counted), 1e-300)


class Harvest(NamedTuple):
    rate: Array  # on mature males
    is_capped: Array  # by the limit on legal or preferred males
    crab: Array  # millions
    tac: Array  # million lb


def _figure(default: Any, meaning: str) -> Any:
    return field(default=default, metadata={"meaning": meaning})


@dataclass(frozen=True, kw_only=True)
class Strategy:
    """A harvest strategy. Its fields are its figures, which `--set` can change.

    A measure is what the rule needs to know of the stock, such as its legal males. A field with
    a measure's name, such as `mean_weight`, replaces that measure unless it is None.
    """

    MEASURES: ClassVar[dict[str, str]]
    """The unit of each measure."""
    BASES: ClassVar[dict[str, str]] = {}
    """The figures that are by default the mean of a measure over the base years."""
    IS_FOR_SURVEY: ClassVar[bool] = False
    """Whether the State applies it to estimates on the scale of the trawl survey."""

    def measures(self, numbers: Floats, classes: Classes) -> dict[str, Floats]:
        """From `numbers` (group, class), in millions, before the fishery."""
        raise NotImplementedError

    def harvest(self, stock: Measures) -> Harvest:
        """`stock` has the measures and the bases."""
        raise NotImplementedError

    def figures(self) -> dict[str, Any]:
        return {n: list(x) if isinstance(x, tuple) else x for n, x in asdict(self).items()}

    def base_span(self) -> tuple[float, float]:
        return getattr(self, "base_years", (-np.inf, np.inf))

    def bases(self, by_year: Measures, years: Integers) -> dict[str, Any]:
        """The means over the base years that are among `years`; if none is, the nearest year's."""
        first, last = np.clip(self.base_span(), years.min(), years.max())
        within = (years >= first) & (years <= last)
        return {base: float(by_year[name][within].mean()) for base, name in self.BASES.items()}

    def with_figures(self, stock: Measures) -> dict[str, Array]:
        """The stock's measures and bases, with those that were set in place of the model's."""
        names = (*self.MEASURES, *self.BASES)
        fixed = {name: value for name in names if (value := getattr(self, name, None)) is not None}
        return {**stock, **fixed}


def _by_numbers(rate: Array, cap: float, stock: Measures) -> Harvest:
    """crab = min(rate x mature males, cap x legal males)"""
    wanted, most = rate * stock["mature_males"], cap * stock["legal_males"]
    crab = np.minimum(wanted, most)
    return Harvest(rate, wanted > most, crab, crab * stock["mean_weight"])


_MALES = {"mature_males": "millions", "legal_males": "millions"}


@dataclass(frozen=True, kw_only=True)
class StMatthew(Strategy):
    """St. Matthew blue king crab, as GMACS has it. With s = mature males / their base mean:

    closed if s < 0.5; else TAC = min(0.1 min(s, 1) x mature biomass, 0.25 x legal biomass)
    """

    threshold: float = _figure(0.5, "the s under which the fishery is closed")
    rate: float = _figure(0.1, "the harvest rate on mature males, from s = 1")
    cap: float = _figure(0.25, "the largest share of legal males")
    base_years: tuple[int, int] = _figure((1982, 2012), "the years of the mean")
    base_mature_males: float | None = _figure(None, "that mean, in millions")
    mature_weight: float | None = _figure(None, "of a mature male, in lb")
    mean_weight: float | None = _figure(None, "of a legal male, in lb")

    MEASURES: ClassVar = {**_MALES, "mature_weight": "lb", "mean_weight": "lb"}
    BASES: ClassVar = {"base_mature_males": "mature_males"}

    def measures(self, numbers: Floats, classes: Classes) -> dict[str, Floats]:
        mature, legal = classes.is_male * classes.mature, classes.is_male * classes.legal
        return {
            "mature_males": _total(numbers, mature),
            "legal_males": _total(numbers, legal),
            "mature_weight": _mean_weight(numbers, classes, mature),
            "mean_weight": _mean_weight(numbers, classes, legal),
        }

    def harvest(self, stock: Measures) -> Harvest:
        s = stock["mature_males"] / stock["base_mature_males"]
        rate = self.rate * np.minimum(s, 1.0) * (s >= self.threshold)
        wanted = rate * stock["mature_males"] * stock["mature_weight"]
        most = self.cap * stock["legal_males"] * stock["mean_weight"]
        tac = np.minimum(wanted, most)
        return Harvest(rate, wanted > most, tac / np.maximum(stock["mean_weight"], 1e-300), tac)


@dataclass(frozen=True, kw_only=True)
class GoldenKing(Strategy):
    """Aleutian Islands golden king crab. With s = mature males / their base mean:

    closed if s < 0.25; else crab = min(rate x min(s, 1) x mature males, 0.25 x legal males)
    """

    threshold: float = _figure(0.25, "the s under which the fishery is closed")
    rate: float = _figure(0.15, "the harvest rate on mature males, from s = 1")
    cap: float = _figure(0.25, "the largest share of legal males")
    mature_size: float = _figure(116.0, "mm; 111 in the 2019 assessment")
    legal_size: float = _figure(136.0, "mm")
    base_years: tuple[int, int] = _figure((1985, 2017), "the years of the mean")
    base_mature_males: float | None = _figure(None, "that mean, in millions")
    mean_weight: float | None = _figure(None, "of a legal male, in lb")

    MEASURES: ClassVar = {**_MALES, "mean_weight": "lb"}
    BASES: ClassVar = {"base_mature_males": "mature_males"}

    def measures(self, numbers: Floats, classes: Classes) -> dict[str, Floats]:
        legal = classes.males_from(self.legal_size)
        return {
            "mature_males": _total(numbers, classes.males_from(self.mature_size)),
            "legal_males": _total(numbers, legal),
            "mean_weight": _mean_weight(numbers, classes, legal),
        }

    def harvest(self, stock: Measures) -> Harvest:
        s = stock["mature_males"] / stock["base_mature_males"]
        return _by_numbers(self.rate * np.minimum(s, 1.0) * (s >= self.threshold), self.cap, stock)


@dataclass(frozen=True, kw_only=True)
class BristolBay(Strategy):
    """Bristol Bay red king crab. The rate on mature males steps up with

    effective spawning biomass = mature female biomass x min(1, mating capacity / mature females)
    """

    least_females: float = _figure(8.4, "millions of mature females, under which it is closed")
    steps: tuple[float, ...] = _figure(
        (14.5, 34.75, 55.0), "million lb of effective spawning biomass at which each rate starts"
    )
    rates: tuple[float, ...] = _figure((0.1, 0.125, 0.15), "harvest rates on mature males")
    cap: float = _figure(0.5, "the largest share of legal males")
    female_size: float = _figure(90.0, "mm, of mature females")
    mature_size: float = _figure(120.0, "mm, of mature males")
    legal_size: float = _figure(135.0, "mm")
    capacities: tuple[float, ...] = _figure(
        (1.0, 1.2, 1.4, 1.6, 1.8, 2.1, 2.4, 2.7, 3.0), "females that a male can mate, by size"
    )
    capacity_step: float = _figure(5.0, "mm from one capacity to the next, from mature_size")
    mean_weight: float | None = _figure(None, "of a legal male, in lb")

    MEASURES: ClassVar = {
        **_MALES,
        "mature_females": "millions",
        "effective_spawning_biomass": "million lb",
        "mean_weight": "lb",
    }
    IS_FOR_SURVEY: ClassVar = True

    def __post_init__(self) -> None:
        if len(self.steps) != len(self.rates) or list(self.steps) != sorted(self.steps):
            raise InputError("steps must rise, and rates must have a value for each")

    def measures(self, numbers: Floats, classes: Classes) -> dict[str, Floats]:
        mature, legal = classes.males_from(self.mature_size), classes.males_from(self.legal_size)
        females = ~classes.is_male & (classes.sizes >= self.female_size)
        place = ((classes.sizes - self.mature_size) // self.capacity_step).astype(int)
        capacity = _total(numbers, mature * np.take(self.capacities, place, mode="clip"))
        mated = np.minimum(capacity, _total(numbers, females))
        return {
            "mature_males": _total(numbers, mature),
            "legal_males": _total(numbers, legal),
            "mature_females": _total(numbers, females),
            "effective_spawning_biomass": mated * _mean_weight(numbers, classes, females),
            "mean_weight": _mean_weight(numbers, classes, legal),
        }

    def harvest(self, stock: Measures) -> Harvest:
        reached = np.searchsorted(self.steps, stock["effective_spawning_biomass"], side="right")
        is_open = stock["mature_females"] >= self.least_females
        return _by_numbers(np.take((0.0, *self.rates), reached) * is_open, self.cap, stock)


@dataclass(frozen=True, kw_only=True)
class _OnBiomass(Strategy):
    """A rate on MMB, held to a share of the preferred males, of which old shells count less."""

    threshold: float
    cap: float
    preferred_size: float
    old_shell_selectivity: float
    old_shell_share: float | None = _figure(None, "of preferred males, by number")
    mean_weight: float | None = _figure(None, "of a preferred male, in lb")

    MEASURES: ClassVar = {
        "mature_male_biomass": "million lb",
        "mature_female_biomass": "million lb",
        "preferred_males": "millions",
        "old_shell_share": "share",
        "mean_weight": "lb",
    }
    IS_FOR_SURVEY: ClassVar = True

    def measures(self, numbers: Floats, classes: Classes) -> dict[str, Floats]:
        mature, preferred = classes.mature * classes.pounds, classes.males_from(self.preferred_size)
        count = _total(numbers, preferred)
        old = _total(numbers, preferred & classes.is_old_shell)
        return {
            "mature_biomass": _total(numbers, mature),
            "mature_male_biomass": _total(numbers, mature * classes.is_male),
            "mature_female_biomass": _total(numbers, mature * ~classes.is_male),
            "preferred_males": count,
            "old_shell_share": old / np.maximum(count, 1e-300),
            "mean_weight": _mean_weight(numbers, classes, preferred),
        }

    def _capped(self, rate: Array, stock: Measures) -> Harvest:
        """TAC = min(rate x MMB, cap x (new-shell + selectivity x old-shell) x mean weight)"""
        counted = 1.0 - (1.0 - self.old_shell_selectivity) * stock["old_shell_share"]
        wanted = rate * stock["mature_male_biomass"]
        most = self.cap * counted * stock["preferred_males"] * stock["mean_weight"]
        tac = np.minimum(wanted, most)
        return Harvest(rate, wanted > most, tac / np.maximum(stock["mean_weight"], 1e-300), tac)


@dataclass(frozen=True, kw_only=True)
class Snow(_OnBiomass):
    """Bering Sea snow crab. With s = mature biomass of both sexes / its B_MSY, and F = 0.3:

    closed if s < 0.25; rate = F / 3 + 0.417 F (s - 0.25) / 0.75 under s = 1, and 0.75 F from it
    """

    threshold: float = _figure(0.25, "the s under which the fishery is closed")
    f_msy: float = _figure(0.3, "F")
    least_share: float = _figure(1 / 3, "the rate at the threshold, over F")
    added_share: float = _figure(0.417, "what the rate gains from there to s = 1, over F")
    full_share: float = _figure(0.75, "the rate from s = 1, over F")
    cap: float = _figure(0.58, "the largest share of preferred males")
    preferred_size: float = _figure(101.0, "mm")
    old_shell_selectivity: float = _figure(0.25, "what an old-shell male counts for in the cap")
    base_years: tuple[int, int] = _figure((1983, 9999), "the years whose mean is B_MSY")
    b_msy: float | None = _figure(None, "that mean, in million lb")

    BASES: ClassVar = {"b_msy": "mature_biomass"}

    def harvest(self, stock: Measures) -> Harvest:
        s = (stock["mature_male_biomass"] + stock["mature_female_biomass"]) / stock["b_msy"]
        rising = self.least_share + self.added_share * _ramp(s, self.threshold)
        share = np.where(s >= 1.0, self.full_share, rising) * (s >= self.threshold)
        return self._capped(self.f_msy * share, stock)


@dataclass(frozen=True, kw_only=True)
class Tanner(_OnBiomass):
    """Bering Sea Tanner crab. With m and f each sex's mature biomass over its base mean:

    closed if m < 0.25; else rate = 0.05 + 0.15 ramp(m) ramp(f), a ramp being 0 at 0.25 and 1 at 1
    """

    threshold: float = _figure(0.25, "the m under which the fishery is closed")
    female_threshold: float = _figure(0.25, "the f under which the rate is the least")
    least_rate: float = _figure(0.05, "the harvest rate on MMB at either threshold")
    rate: float = _figure(0.2, "the harvest rate on MMB where m and f both reach 1")
    cap: float = _figure(0.5, "the largest share of preferred males")
    preferred_size: float = _figure(125.0, "mm")
    old_shell_selectivity: float = _figure(0.4, "what an old-shell male counts for in the cap")
    base_years: tuple[int, int] = _figure((1982, 2018), "the years of the means")
    base_male_biomass: float | None = _figure(None, "the males' mean, in million lb")
    base_female_biomass: float | None = _figure(None, "the females' mean, in million lb")

    BASES: ClassVar = {
        "base_male_biomass": "mature_male_biomass",
        "base_female_biomass": "mature_female_biomass",
    }

    def harvest(self, stock: Measures) -> Harvest:
        m = stock["mature_male_biomass"] / stock["base_male_biomass"]
        f = stock["mature_female_biomass"] / stock["base_female_biomass"]
        gained = _ramp(m, self.threshold) * _ramp(f, self.female_threshold)
        rate = self.least_rate + (self.rate - self.least_rate) * gained
        return self._capped(rate * (m >= self.threshold), stock)


def _ramp(ratio: Array, threshold: float) -> Array:
    """0 up to the threshold, and rising in a line to 1 at a ratio of 1."""
    return np.clip((ratio - threshold) / max(1.0 - threshold, 1e-12), 0.0, 1.0)


STRATEGIES: dict[str, Strategy] = {
    "st-matthew": StMatthew(),
    "golden-king-east": GoldenKing(),
    "golden-king-west": GoldenKing(rate=0.2),
    "bristol-bay": BristolBay(),
    "snow": Snow(),
    "tanner": Tanner(),
}


@dataclass(frozen=True)
class StateLimit:
    """A strategy applied to a model: its limit on retained catch, in the model's units."""

    name: str
    strategy: Strategy
    classes: Classes
    millions: float = 1.0  # of crab, in the model's unit of numbers
    million_lb: float = 1.0  # in its unit of weight
    survey: SurveyScale | None = None  # None for the whole population

    def counted(self, state: State) -> Floats:
        """(year, group, class), to the year after the last: the share of crab that the rule counts.

        That is the survey's q x selectivity, or else 1, with a single year.
        """
        if self.survey:
            return self.survey(state)
        return np.ones((1, len(self.classes.is_male), len(self.classes.sizes)))

    def measures(self, numbers: Floats, counted: Floats) -> dict[str, Floats]:
        """From the model's `numbers` (sex, state), of which the share `counted` is taken."""
        by_group = numbers.reshape(*numbers.shape[:-2], -1, len(self.classes.sizes))
        by_group = self.millions * by_group
        measures = self.strategy.measures(by_group * counted, self.classes)
        if self.survey and isinstance(self.strategy, BristolBay):
            # The rule gives a number of crab. Their weight is the population's, as in gmacsr.
            measures["mean_weight"] = self.strategy.measures(by_group, self.classes)["mean_weight"]
        return measures

    def bases(self, numbers: Floats, counted: Floats, years: Integers) -> Floats:
        """From numbers (year, sex, state) at the start of the modelled `years`."""
        by_year = self.measures(numbers, counted[: len(years)])
        return np.array(list(self.strategy.bases(by_year, years).values()))

    def tac(self, numbers: Floats, counted: Floats, bases: Floats) -> Floats:
        """By draw, in the model's unit of weight."""
        stock = self.measures(numbers, counted)
        stock |= dict(zip(self.strategy.BASES, bases.T, strict=True))
        return self.strategy.harvest(self.strategy.with_figures(stock)).tac / self.million_lb


STOCK = "St_Matthew_Island_blue_king_crab"


def gmacs_limit(model: Model) -> StateLimit | None:
    """GMACS's own: St. Matthew's, for a stock of that name, at the projection file's weights.

    It counts each sex by its share in the SSB.
    """
    case = model.case
    if case.settings.stock != STOCK:
        return None
    if len(weights := case.projection.state_parameters) < 2:
        need = "the mean weights of mature and of legal crab"
        raise InputError(f"the state strategy needs {need}", case.projection.where)
    classes, shares = Classes.of(model), model.axes.ssb_shares
    counted: Array = np.where(classes.is_male, shares[0], shares[-1])
    strategy = StMatthew(mature_weight=weights[0], mean_weight=weights[1])
    return StateLimit("st-matthew", strategy, classes._replace(is_male=counted))

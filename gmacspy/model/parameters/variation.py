"""Parameters that vary by year: time blocks, environmental links and random walks.

Every process reads from one vector of values: the parameters, then each distinct combination of
them that some year needs.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from gmacspy.errors import InputError, unsupported
from gmacspy.model.indexing.arrays import Array, Floats, Gather, Linear, Namespace, Registry
from gmacspy.model.parameters.walks import Terms
from gmacspy.spec.case import Case
from gmacspy.spec.parameters import Link, Term, Varying


@dataclass(frozen=True)
class Slots:
    """The positions of a varying parameter's parts."""

    spec: Varying
    base: int
    blocks: Sequence[int] = ()
    coefficients: Sequence[int] = ()
    breaks: Sequence[int] = ()
    knots: Sequence[int] = ()  # the values of a spline
    walk: dict[int, Terms] = field(default_factory=dict)  # by year
    logged: bool = False  # its blocks are estimated as logarithms


@dataclass(frozen=True)
class Formula:
    """A parameter's value in a year: base x exp(exponent) x factor + addend. No factor is 1."""

    base: int
    exponent: Terms = ()
    factor: Terms = ()
    addend: Terms = ()
    year: int | None = None  # GMACS counts every linked year as a period of its own

    def times_exp(self, parameter: int) -> "Formula":
        return replace(self, exponent=(*self.exponent, (parameter, 1.0)))

    def linked(self, link: Link, terms: Terms, year: int) -> "Formula | None":
        """With a link or a walk applied, or None where the result is not of this form."""
        if link == Link.ADDITIVE:
            return replace(self, addend=self.addend + terms, year=year)
        if self.addend or (self.factor and link == Link.MULTIPLICATIVE):
            return None
        if link == Link.MULTIPLICATIVE:
            return replace(self, factor=terms, year=year)
        return replace(self, exponent=self.exponent + terms, year=year)


class Values:
    """The vector of values. `index` adds a formula to it, and must run before the first call."""

    def __init__(self, case: Case, parameter_count: int) -> None:
        self._case, self._calendar = case, case.control.calendar
        self._first_year = case.data.dimensions.first_year
        self._count = parameter_count
        self._formulas: Registry[Formula] = Registry()

    def __len__(self) -> int:
        return self._count + len(self._formulas.keys)

    def index(self, formula: Formula) -> int:
        if formula == Formula(formula.base):
            return formula.base
        return self._count + self._formulas(formula)

    def sources(self, indices: Iterable[int | np.intp]) -> list[int]:
        """The parameters that these values depend on."""
        formulas, found = self._formulas.keys, set()
        for index in set(map(int, indices)):
            formula = formulas[index - self._count] if index >= self._count else Formula(index)
            terms = formula.exponent + formula.factor + formula.addend
            found |= {formula.base, *(parameter for parameter, _ in terms)}
        return sorted(found)

    def block_of(self, group: int, year: int) -> int | None:
        return self._calendar.block_of(group, self._first_year + year, self._case.open_block_end)

    def in_year(self, slots: Slots, year: int, start: Formula | None = None) -> Formula:
        """A year's M, q or additional CV, whose blocks all replace or all multiply the base."""
        formula, variation = start or Formula(slots.base), slots.spec.variation
        if (block := self.block_of(variation.block_group, year)) is not None:
            parameter = slots.blocks[block]
            formula = (
                formula.times_exp(parameter) if variation.blocks_multiply else Formula(parameter)
            )
        return self._linked(formula, slots, year)

    def table_by_year(self, table: list[Slots], years: int) -> list[tuple[int, ...]]:
        """The values of a curve's parameters in each year.

        Here each block says for itself whether it is relative, and if so it multiplies the
        parameter that is in force in the first year.
        """

        def in_force(slots: Slots, year: int) -> tuple[int, bool]:
            block = self.block_of(slots.spec.variation.block_group, year)
            if block is None:
                return slots.base, False
            return slots.blocks[block], slots.spec.blocks[block].relative

        def value(slots: Slots, year: int) -> int:
            if not slots.spec.varies:
                return slots.base
            parameter, relative = in_force(slots, year)
            formula = Formula(parameter)
            if relative:
                first = in_force(slots, 0)[0]
                formula = Formula(first).times_exp(parameter)
                if slots.logged and self._case.is_repaired("relative-curve-block"):
                    base = slots.base if in_force(slots, 0)[1] else first
                    formula = Formula(base, addend=((parameter, 1.0),))
            return self.index(self._linked(formula, slots, year))

        return [tuple(value(slots, year) for slots in table) for year in range(years)]

    def is_linked(self, slots: Slots, year: int) -> bool:
        """Whether a link or a walk applies."""
        variation = slots.spec.variation
        varies = variation.link or variation.walk
        return bool(varies) and self.block_of(variation.link_group, year) is not None

    def _linked(self, formula: Formula, slots: Slots, year: int) -> Formula:
        if not self.is_linked(slots, year):
            return formula
        variation = slots.spec.variation
        found: Formula | None = formula
        if variation.link:
            found = formula.linked(variation.link, self._link_terms(slots, year), year)
        if found and variation.walk:
            found = found.linked(variation.walk, slots.walk[year], year)
        if not found:
            option = "a random walk that multiplies an additive or a multiplicative link"
            raise unsupported(option, variation.where)
        return found

    def _link_terms(self, slots: Slots, year: int) -> Terms:
        variation = slots.spec.variation
        continues = self._case.version.layout.control.open_blocks_continue
        if year >= len(self._case.data.dimensions.years) and not continues:
            raise InputError("a link's years must end by the data's last year", variation.where)
        powers = [
            self._standardised(term)[year] ** power
            for term in self._calendar.treatments[variation.treatment - 1]
            for power in range(1, term.degree + 1)
        ]
        return tuple(zip(slots.coefficients, powers, strict=True))

    def _standardised(self, term: Term) -> Floats:
        """The covariate to the year after the projection's last, 0 where it has no value."""
        covariate = self._case.data.covariates[term.covariate - 1]
        years = self._case.data.dimensions.years
        given = dict(enumerate(covariate.values, covariate.first_year))
        end = max(years.stop, self._case.projection.last_year + 1)
        series = np.array([given.get(year, 0.0) for year in range(years[0], end + 1)])
        if not term.is_standardised:
            return series
        if term.first_year not in years or term.last_year not in years:
            raise InputError("a covariate must be standardised over model years", term.where)
        window = series[term.first_year - years[0] : term.last_year - years[0] + 1]
        if not window.std():
            raise InputError("this covariate is constant over these years", term.where)
        return (series - window.mean()) / window.std()

    @cached_property
    def _operators(self) -> tuple[Gather, dict[str, Linear], Floats]:
        formulas = self._formulas.keys
        forms = {
            part: Linear.of([getattr(formula, part) for formula in formulas], self._count)
            for part in ("exponent", "factor", "addend")
            if any(getattr(formula, part) for formula in formulas)
        }
        no_factor = np.array([not formula.factor for formula in formulas], dtype=float)
        return Gather([formula.base for formula in formulas]), forms, no_factor

    def __call__(self, xp: Namespace, parameters: Array) -> Array:
        if not self._formulas:
            return parameters
        bases, forms, no_factor = self._operators
        values = xp.gather(parameters, bases)
        if "exponent" in forms:
            values = values * xp.exp(xp.apply(forms["exponent"], parameters))
        if "factor" in forms:
            values = values * (no_factor + xp.apply(forms["factor"], parameters))
        if "addend" in forms:
            values = values + xp.apply(forms["addend"], parameters)
        return xp.concatenate([parameters, values])

"""A random control file for given data."""

import math
from dataclasses import replace

from gmacspy.spec import control as c
from gmacspy.spec.parameters import (
    Block,
    Calendar,
    Link,
    Parameter,
    Prior,
    Term,
    Variation,
    Varying,
)

_LINKS = (Link.ADDITIVE, Link.EXPONENTIAL)
_OF_BLOCKS = ("block_group", "blocks_multiply")
_CURVES = {
    c.CurveType.LOGISTIC: (90, 8),
    c.CurveType.LOGISTIC_50_95: (88, 115),
    c.CurveType.DOUBLE_NORMAL: (14, 100, 22),
    c.CurveType.FLAT_TOPPED_DOUBLE_NORMAL: (12, 92, 15, 114),
    c.CurveType.ONE_PARAMETER_LOGISTIC: (0.2,),
    c.CurveType.STACKED_LOGISTIC: (0.4, 80, 3, 110, 5),
    c.CurveType.ASCENDING_NORMAL: (16, 108),
    c.CurveType.DECLINING_LOGISTIC: (115, 0.1, 0.3, 0.6),
    c.CurveType.ONE: (),
}
_INCREMENTS = {
    c.IncrementType.LINEAR: (14, 0.03, 1.5),
    c.IncrementType.POWER_LAW: (0.62, 0.9, 0.4),
    c.IncrementType.TWO_POINT_POWER_LAW: (75, 88, 125, 138, 1.5),
}
_VON_BERTALANFFY = {
    c.GrowthType.VARYING_KAPPA: (140, 0.25, 0.3),
    c.GrowthType.VARYING_LINF: (140, 0.25, 0.15),
    c.GrowthType.VARYING_KAPPA_AND_LINF: (140, 0.25, 0.15, 0.2),
}
_STEADY = Variation()


def _varying(base, variation=_STEADY, blocks=(), coefficients=()):
    return Varying(base=base, variation=variation, blocks=blocks, coefficients=coefficients)


class RandomControl:
    def __init__(self, dice, data):
        self.dice, self.data, self.dimensions = dice, data, data.dimensions
        self.classes, self.sexes = self.dimensions.classes, range(self.dimensions.sexes)
        self.has_walks = dice.chance(0.4)
        """Walks come together, as it takes several for GMACS to confuse them."""
        first, last = self.dimensions.first_year, self.dimensions.last_year
        spans = [
            [(first + 3, first + 4), (first + 5, last - 1)],
            [(first + 2, first + 5)],
            [(first + 4, dice.rarely(0.15, [last + 1], dice.pick([0, last])))],
            [(first, first + 2), (first + 4, last - 2)],
        ]
        self.calendar = Calendar(
            block_groups=tuple(
                tuple(Block(first_year=a, last_year=b) for a, b in group) for group in spans
            ),
            treatments=(
                (Term(covariate=1, degree=1, first_year=first, last_year=last),),
                (
                    Term(covariate=1, degree=2, first_year=first + 1, last_year=last - 1),
                    Term(covariate=2, degree=1, first_year=first, last_year=last),
                ),
            ),
        )

    # Parameter lines

    def line(self, value, phase=None):
        """A positive parameter: mostly estimated, sometimes with a prior, rarely on a bound."""
        dice = self.dice
        phase = phase or dice.rarely(0.2, [-1, 2, 3], 1)
        prior = dice.rarely(0.15, range(1, 5), 0)
        first, second = [(1, 2), (value, value / 3), (value, 0.4), (2, 3), (3, value / 3)][prior]
        lower, upper = value / 4, value * 4
        if phase < 0 and dice.chance(0.05):
            lower, upper = value, value * 1.02
        return Parameter(
            initial=value,
            lower=lower,
            upper=upper,
            prior=Prior(prior),
            prior_1=first,
            prior_2=second,
            phase=phase,
        )

    def signed(self, value, limit=1.0, phase=1):
        prior = Prior(self.dice.rarely(0.1, [1], 0))
        return Parameter(
            initial=value, lower=-limit, upper=limit, prior=prior, prior_2=1.0, phase=phase
        )

    def varying(self, value, often, *, walks=(), multiplies=False, step=0.05, groups=(1, 2, 3, 4)):
        """A parameter that has blocks, a link or a walk with the probability `often`."""
        dice, base = self.dice, self.line(value)
        how = dice.rarely(often, ["blocks"] * 3 + ["link"] * 2 + ["walk"] * len(walks), "")
        group, variation = dice.pick(groups), Variation(treatment=1, walk_sd=dice.between(0.2, 0.6))
        if how == "blocks":
            multiply = multiplies and dice.chance(0.4)
            variation = replace(variation, block_group=group, blocks_multiply=multiply)
            blocks = [
                self.signed(step) if multiply else self.line(dice.near(value, step))
                for _ in range(self.calendar.block_count(variation))
            ]
            return _varying(base, variation, tuple(blocks))
        if how == "link":
            link, treatment = dice.pick(_LINKS), dice.count(1, 2)
            variation = replace(variation, link=link, treatment=treatment, link_group=group)
            size = 0.2 * step * (min(value, 1) if link == Link.ADDITIVE else 1)
            terms = range(self.calendar.coefficient_count(variation))
            lines = tuple(self.signed(dice.near(size)) for _ in terms)
            return _varying(base, variation, coefficients=lines)
        if how == "walk":
            walk, accumulates = dice.pick(walks)
            variation = replace(variation, walk=walk, walk_accumulates=accumulates)
            return _varying(base, replace(variation, link_group=group))
        return _varying(base, variation)

    def in_series(self, value, often, **how):
        """Of M, q or an additional CV."""
        walks = [(walk, accumulates) for walk in _LINKS for accumulates in (False, True)]
        walks *= self.has_walks
        found = self.varying(self.dice.near(value), often, walks=walks, step=0.1, **how)
        if found.blocks and self.dice.chance(0.3):  # here blocks can go with a link or a walk
            other = self.varying(value, 1.0, walks=walks, step=0.1)
            blocks = {name: getattr(found.variation, name) for name in _OF_BLOCKS}
            variation = replace(other.variation, **blocks)
            return replace(found, variation=variation, coefficients=other.coefficients)
        return found

    def table(self, values, often, **how):
        """Of growth or a curve, where a block may be relative to the first year's value."""
        walks = [(Link.EXPONENTIAL, False)] * self.dice.chance(0.08)
        lines = [
            self.varying(self.dice.near(value, 0.02), often, walks=walks, step=0.02, **how)
            for value in values
        ]
        for n, each in enumerate(lines):
            if each.blocks and self.dice.chance(0.3):
                relative = replace(self.line(1.01 if how else 0.02), relative=True)
                lines[n] = replace(each, blocks=(*each.blocks[:-1], relative))
        return tuple(lines)

    # Sections

    def general(self):
        dice, dimensions = self.dice, self.dimensions
        initial = dice.pick(c.InitialState)
        return c.General(
            first_deviation_year=dimensions.first_year + dice.rarely(0.3, [1, 2], 0),
            last_deviation_year=dimensions.last_year - dice.rarely(0.3, [1], 0),
            terminal_molt=dimensions.maturities == 2 and dice.chance(0.6),
            deviation_phase=dice.rarely(0.1, [-1, 2], 1),
            sex_ratio_phase=dice.rarely(0.3, [-1], 2),
            sex_ratio=dice.rarely(0.3, [0.4, 0.6], 0.5),
            initial_state=initial,
            reference_class=dice.count(1, self.classes),
            male_ssb_share=dice.rarely(0.3 * (dimensions.sexes - 1), [0.7, 0.5, 0.3, -1.0], 1.0),
            beverton_holt=dimensions.maturities == 1 and dice.chance(0.2),
            average_sex_ratio=dice.chance(0.5),
            equilibrium_years=dice.pick([30, 60]),
            random_walk_phase=dice.count(1, 3),
            bias_ramp=dice.rarely(0.3, [(1999, 2004, 2006, 2012)], (1900, 1901, 2100, 2101)),
            tanner_recruit_sizes=dice.chance(0.15),
            shared_growth=dimensions.sexes == 2 and dice.chance(0.25),
        )

    def recruitment(self, start):
        dice, dimensions, states = self.dice, self.dimensions, c.InitialState

        def log(value, is_estimated=True):
            return _varying(self.signed(dice.near(value), 12.0, 1 if is_estimated else -1))

        cells = dimensions.sexes * dimensions.shells * dimensions.maturities * self.classes
        numbers = {states.FREE: [4.0] * cells, states.FREE_SCALED: [0.1] * (cells - 1)}
        walks = [(Link.ADDITIVE, False), (Link.ADDITIVE, True)]
        mean = self.varying(dice.near(5.2), 0.25, walks=walks)
        blocks = tuple(self.line(round(math.exp(each.initial))) for each in mean.blocks)
        terms = tuple(self.line(1.02) for _ in mean.coefficients)
        sizes = [_varying(self.line(dice.near(80, 0.05))), _varying(self.line(dice.near(1.2)))]
        fleets = dimensions.fleets if start == states.FISHED_EQUILIBRIUM else ()
        return c.Recruitment(
            log_r0=log(5.0, start == states.UNFISHED),
            log_initial=log(6.5, start in (states.FISHED_EQUILIBRIUM, states.FREE_SCALED)),
            log_mean=replace(mean, blocks=blocks, coefficients=terms),
            sizes=(*sizes, *(log(0.05) for _ in range(2 * dimensions.sexes - 2))),
            log_sigma=log(-0.5, dice.chance(0.3)),
            steepness=_varying(self.line(0.7, -1)),
            autocorrelation=_varying(self.signed(dice.pick([0.0, 0.2]), phase=dice.pick([-1, 3]))),
            initial_numbers=tuple(log(v, dice.chance(0.9)) for v in numbers.get(start, ())),
            initial_f=tuple(log(0.2, False) for _ in fleets),
        )

    def rising(self, low=0.2, high=0.9, count=None):
        count = count or self.classes
        return tuple(self.dice.near(low + (high - low) * n / (count - 1)) for n in range(count))

    def biology(self):
        dice, dimensions = self.dice, self.dimensions
        states, kind = dimensions.sexes * dimensions.maturities, dice.count(1, 3)
        rows = {1: 0, 2: states, 3: states * (len(dimensions.years) + 1)}[kind]
        return c.Biology(
            allometry=tuple((dice.near(1e-6), 3.0) for _ in range(states * (kind == 1))),
            weights=tuple(self.rising(0.5, 1.8) for _ in range(rows)),
            mature=tuple(self.rising(0.05) for _ in self.sexes),
            legal=tuple(self.rising(0.05) for _ in self.sexes),
            recruit_classes=tuple(dice.count(2, 3) for _ in self.sexes),
            functional_maturity=dice.chance(0.3),
        )

    def periods(self, group):
        years = (*self.dimensions.years, self.dimensions.last_year + 1)
        return range(len({self.calendar.block_of(group, y, years[-2]) for y in years}))

    def probability(self, kind, classes, logistic, by_class):
        group = self.dice.rarely(0.3, [1, 2, 3], 0) if kind == c.ProbabilityType.GIVEN else 0
        values = {c.ProbabilityType.LOGISTIC: logistic, c.ProbabilityType.BY_CLASS: by_class}
        periods = self.periods(group) if kind == c.ProbabilityType.GIVEN else ()
        table = values.get(kind, ())
        return c.Probability(
            type=kind,
            block_group=group,
            parameters=self.table(table, 0.15 / max(len(table), 1)),
            given=tuple(self.rising(count=classes) for _ in periods),
        )

    def growth(self, sex, increment):
        dice, classes = self.dice, self.dimensions.classes_by_sex[sex]
        kind = c.GrowthType(dice.rarely(0.06, [5, 5, 5, 6, 6, 6, 7], dice.pick([1, 2, 3, 3, 4, 8])))
        if self.data.increments:
            kind = c.GrowthType(dice.pick([3, 4, 8]))
        values = _INCREMENTS.get(increment, (*self.rising(12, 8), 1.5))
        is_given = kind <= c.GrowthType.GIVEN_SIZE_MATRIX
        if is_given or kind in _VON_BERTALANFFY:
            increment, values = c.IncrementType.NONE, _VON_BERTALANFFY.get(kind, ())
        group = dice.rarely(0.04 * is_given, [1, 2, 3], 0)
        molting = c.ProbabilityType(dice.rarely(0.004, [0], dice.pick([1, 2, 2, 3])))
        if kind == c.GrowthType.GIVEN_SIZE_MATRIX:
            molting = c.ProbabilityType.CONSTANT
        maturing = c.ProbabilityType(dice.pick([0, 0, 2, 3]))
        parameters = self.table(values, 0.2 / max(len(values), 1))
        if increment in (c.IncrementType.POWER_LAW, c.IncrementType.TWO_POINT_POWER_LAW):
            steady = tuple(_varying(self.signed(value, 200.0, -1)) for value in values[1:-1])
            parameters = (parameters[0], *steady, parameters[-1])  # or increments turn negative
        return c.Growth(
            type=kind,
            increment=increment,
            block_group=group,
            parameters=parameters,
            given=tuple(self.matrix(classes) for _ in (self.periods(group) if is_given else ())),
            molting=self.probability(molting, classes, (120, 0.2), self.rising(0.8, 0.3)),
            maturing=self.probability(maturing, classes, (9, 0.2), self.rising())
            if self.dimensions.maturities == 2
            else None,
        )

    def matrix(self, classes):
        def row(before):
            weights = [self.dice.count(1, 9) * (0 <= n - before <= 2) for n in range(classes)]
            return tuple(weight / sum(weights) for weight in weights)

        return tuple(map(row, range(classes)))

    def mortality(self, state):
        dice, earlier = self.dice, range(1, state + 1)
        how = dice.rarely(0.5 * bool(state), ["mirror", "relative", "follows"], "")
        number = {how: dice.pick(earlier)} if how else {}
        form = c.NaturalMortality(
            relative_to=number.get("relative", 0),
            mirror=number.get("mirror", 0),
            mirror_variation=number.get("follows", 0),
            rate=None,
        )
        if form.mirror:
            return form
        has_spline = not how and dice.chance(0.08)
        often = 0 if has_spline or form.mirror_variation else 0.4
        breaks = dice.rarely(0.2, [(3,), (2, 4)], ())
        years = self.dimensions.years[1::3] if has_spline else ()
        return replace(
            form,
            rate=self.in_series(0.2, often, multiplies=True),
            break_classes=breaks,
            breaks=tuple(self.line(dice.near(0.25)) for _ in breaks),
            knot_years=tuple(self.signed(float(year), 3000.0, -1) for year in years),
            knot_values=tuple(self.signed(dice.between(-0.3, 0.3)) for _ in years),
        )

    def curve(self, fleet, kind):
        dice, types = self.dice, c.CurveType
        if kind == types.MIRROR:
            return c.Curve(type=kind, mirror=dice.count(1, fleet - 1))
        if kind == types.GIVEN:
            years = range(len(self.dimensions.years) + 1)
            return c.Curve(type=kind, given=tuple(self.rising() for _ in years))
        values, knots = _CURVES.get(kind, ()), ()
        extra = 2 * (kind == types.DECLINING_LOGISTIC)
        if kind == types.BY_CLASS:
            values = self.rising()
        elif kind == types.FIRST_CLASSES:
            values = self.rising(count=(extra := dice.count(2, self.classes)))
        elif kind in c.SPLINES:
            extra = 3
            knots = tuple(_varying(self.signed(size, 200.0, -1)) for size in (82.0, 100.0, 118.0))
            knots = tuple(replace(each, base=replace(each.base, lower=1.0)) for each in knots)
            values = self.rising(count=extra)
        table = self.table(values, 0.25 / max(len(values), 1), groups=(1, 2, 3))
        return c.Curve(type=kind, extra=extra, parameters=knots + table)

    def gear(self, fleet):
        dice, types = self.dice, c.CurveType
        kinds = [kind for kind in types if kind not in (types.ZERO, types.PLATEAU_DOUBLE_NORMAL)]
        kinds = kinds[fleet == 1 :]  # the first fleet has none to mirror

        def selectivity():
            found = self.curve(fleet, dice.rarely(0.6, kinds, types.LOGISTIC))
            if len(found.parameters) > self.classes and dice.chance(0.9):  # GMACS has no room
                return selectivity()
            unit = dice.rarely(0.3 * bool(found.parameters), [3, self.classes], 0)
            return replace(found, unit_class=unit)

        def retention():
            usual = types.LOGISTIC if fleet == 1 else types.ZERO
            others = [types.ONE, types.GIVEN, types.LOGISTIC_50_95, types.BY_CLASS]
            found = self.curve(fleet, dice.rarely(0.25, others, usual))
            if found.type == types.LOGISTIC and dice.chance(0.2):
                top = _varying(self.line(0.8))
                return replace(found, has_asymptote=True, parameters=(*found.parameters, top))
            return found

        def by_sex(make):
            males = make()
            shared = replace(males, as_males=True, parameters=(), unit_class=0)
            return (males, make() if dice.chance(0.6) else shared)[: len(self.sexes)]

        fleets = len(self.dimensions.fleets)
        return c.Gear(
            selectivity=by_sex(selectivity),
            retention=by_sex(retention),
            retains=tuple(
                dice.chance(0.9 if fleet == 1 and not sex else 0.2) for sex in self.sexes
            ),
            within=dice.rarely(0.1, [n for n in range(1, fleets + 1) if n != fleet], 0),
        )

    def index(self, number):
        dice = self.dice

        def own_or_mirrored(value, often):
            if number > 1 and dice.chance(0.2):
                return c.Mirrored(mirror=dice.count(1, number - 1), parameter=None)
            return c.Mirrored(mirror=0, parameter=self.in_series(value, often))

        q, cv = own_or_mirrored(0.7, 0.3), own_or_mirrored(0.15, 0.2)
        if cv.parameter and cv.parameter.coefficients:  # GMACS logs them, and allows no exponential
            terms = tuple(self.line(1.05) for _ in cv.parameter.coefficients)
            variation = replace(cv.parameter.variation, link=Link.ADDITIVE)
            cv = replace(
                cv, parameter=replace(cv.parameter, variation=variation, coefficients=terms)
            )
        return c.IndexControl(
            precision=dice.pick([1.0, 1.5]),
            emphasis=dice.pick([1.0, 0.5, 2.0]),
            catchability=q,
            additional_cv=cv,
            analytic=dice.chance(0.005),
        )

    def fishing(self, fleet):
        dice, is_survey = self.dice, fleet == len(self.dimensions.fleets)
        has_females = len(self.sexes) == 2 and not is_survey and dice.chance(0.7)
        return c.FishingControl(
            mean=0.0 if is_survey else dice.near(0.25 if fleet == 1 else 0.03, 0.5),
            female_ratio=dice.between(0.2, 1),
            early_sd=1.0,
            final_sd=dice.pick([2.0, 5.0]),
            phase=-1 if is_survey else 1,
            female_phase=2 if has_females else -1,
            mean_bounds=(-40.0 if is_survey else -12.0, 4.0),
            deviation_bounds=(-10.0, 10.0),
            female_bounds=(-10.0, 10.0),
        )

    def compositions(self, joins):
        dice, indices = self.dice, range(1, len(self.data.index_is_retained) + 1)
        shared = {n: (dice.pick([0, 1, 1, 2, 5, 6]), dice.chance(0.3)) for n in sorted(set(joins))}
        for number, rows in zip(joins, self.data.compositions, strict=True):
            likelihood, compress = shared[number]
            yield c.CompositionControl(
                likelihood=c.CompositionLikelihood(likelihood),
                compress_tails=compress and likelihood < 5,  # a Dirichlet has no empty classes
                tail_share=dice.pick([0.0, 0.02]),
                joined_series=number,
                of_catch=dice.chance(0.5) and rows[-1].year <= self.dimensions.last_year,
                sample_multiplier=dice.pick([1.0, 0.8]),
                emphasis=dice.pick([1.0, 1.5]),
                catchability_series=dice.rarely(0.2, indices, 0),
            )

    def dispersion(self):
        """GMACS logs a prior's values, and the parameter, so that only some priors are finite."""
        prior = Prior(self.dice.rarely(0.2, [1, 3], 0))
        return replace(self.line(self.dice.near(0.9)), prior=prior, prior_1=1.5, prior_2=3.0)

    def control(self, joins):
        dice, dimensions, general = self.dice, self.dimensions, self.general()
        fleets, increments = range(1, len(dimensions.fleets) + 1), [1, 1, 2, 4, 5]
        by_sex = [c.IncrementType(dice.pick(increments)) for _ in self.sexes]
        by_sex = by_sex[:1] * len(by_sex) if self.data.increments else by_sex
        weights = [0.0, 0.5, 1.0, 2.0]
        return c.Control(
            calendar=self.calendar,
            general=general,
            recruitment=self.recruitment(general.initial_state),
            biology=self.biology(),
            growth=tuple(self.growth(sex, kind) for sex, kind in enumerate(by_sex)),
            mortality=tuple(map(self.mortality, range(dimensions.sexes * dimensions.maturities))),
            gears=tuple(map(self.gear, fleets)),
            indices=tuple(self.index(n + 1) for n in range(len(self.data.index_is_retained))),
            fishing=tuple(map(self.fishing, fleets)),
            compositions=tuple(self.compositions(joins)),
            dispersions=tuple(self.dispersion() for _ in range(max(joins))),
            emphasis=c.Emphasis(
                tags=dice.pick([1.0, 0.8]),
                catches=tuple(dice.pick([1.0, 1.5]) for _ in self.data.catches),
                fishing_deviations=tuple(
                    tuple(dice.pick(weights) for _ in range(4)) for _ in fleets
                ),
                penalties=tuple(dice.pick(weights) for _ in range(13)),
            ),
        )

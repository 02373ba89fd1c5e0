"""The small stock with each option that a version of ADMB GMACS at hand can run."""

import numpy as np

from tests.model.small import (
    BLOCKS,
    TO_THE_END,
    YEARS,
    Small,
    curve,
    line,
    mortality,
    series,
    table,
    text,
)

SIGNED = line(0.05, bounds=(-1, 1))
TWO_STATES = dict(maturities=2, terminal_molt=1)
RISING = (0.2, 0.4, 0.55, 0.7, 0.8, 0.9)
KNOTS = [line(size, -1) for size in (82.0, 100.0, 118.0)]
TAGS = "3 4  1 1 2 1 1 1 2005 3  1 1 4 2 1 1 2006 2  2 1 3 1 1 3 2008 5  3 1 3 3 1 1 2008 1"
INCREMENTS = "4  75 1 12.5 0.1  88 1 10.1 0.2  95 1 13 0.1  110 1 9 0.15"
MATRIX = text((np.tril(np.ones((6, 6))) / np.arange(6, 0, -1)).round(4).tolist())


def extra(value, relative=0):
    return text(value if isinstance(value, str) else line(value), relative)


def selective(first, **more):
    return Small(selectivity=[first, curve(2, 80.0, 9.0)], **more)


def growing(form, *values, given="", version="2.20.32b", **how):
    return Small(version=version, growth=[(form, table(*values, **how), given)])


def with_m(*lines, version="2.20.32b", **how):
    return Small(version=version, natural=[mortality(line(0.2), *lines, **how)])


def with_q(*lines, version="2.20.32b", **how):
    return Small(
        version=version, catchability=[series(line(0.8), *lines, **how), series(line(0.5))]
    )


def with_cv(*lines, **how):
    return Small(additional_cv=[series(line(0.1), *lines, **how), series(line(0.2))])


def curve_of_type(kind, *values, **how):
    return selective(curve(kind, *values, **how))


CASES = {
    "plain": Small(),
    "two sexes": Small(sexes=2, male_share=0.7),
    "two shells": Small(shells=2, composition_state=(2, 0)),
    "shorter females": Small(sexes=2, female_classes=4),
    "labelled layouts": Small(
        sexes=2, labelled=True, natural=[mortality(line(0.2), SIGNED, link=3)]
    ),
    "instantaneous season": Small(seasons=(1, 0, 1), shares=(0.4, 0, 0.6), index_timing=0.5),
    "recruits before growth": Small(timing=(1, 2, 3), initial=0),
    "weights by sex": Small(sexes=2, weights=2),
    "weights by year": Small(weights=3),
    "effort": Small(sexes=2, effort=0),
    "tier 4, two directed fleets": Small(tier=4, bycatch=(0, 0, 1)),
    # The start and recruitment
    "unfished start": Small(initial=0),
    "unfished start, two sexes": Small(initial=0, sexes=2),
    "fished start": Small(initial=1),
    "free start": Small(initial=2, shells=2),
    "empty start": Small(initial=5, timing=(1, 3, 2), classes=6, bycatch=(0, 1, 1)),
    "Beverton-Holt": Small(initial=0, beverton_holt=1),
    "Beverton-Holt, two shells and sexes": Small(
        initial=0, beverton_holt=1, shells=2, sexes=2, male_share=0.6
    ),
    "bias ramp": Small(bias_ramp=(1999, 2004, 2007, 2012)),
    "Tanner recruit sizes": Small(tanner_recruits=1, sexes=2),
    "recruitment blocks": Small(log_mean=dict(block=BLOCKS, extras=[extra(120.0), extra(200.0)])),
    "recruitment link": Small(log_mean=dict(link=1, extras=[extra(1.3)])),
    "recruitment deviations on the mean": Small(log_mean=dict(walk=1)),
    "recruitment walk": Small(log_mean=dict(walk=11)),
    # Growth
    "given growth matrix": growing("1 0 0", given=MATRIX),
    "given size matrix": Small(growth=[("2 0 0", "", MATRIX)], molting=[("1 0", "", "")]),
    "gamma size": growing("4 1 0", 14.0, 0.03, 0.6),
    "normal increment": growing("8 1 0", 14.0, 0.03, 4.0),
    "varying kappa": growing("5 0 0", 140.0, 0.25, 0.3),
    "varying kappa, small L_inf": growing("5 0 0", 108.0, 0.4, 0.3),
    "varying L_inf": growing("6 0 0", 140.0, 0.25, 0.15),
    "varying kappa and L_inf": growing("7 0 0", 140.0, 0.25, 0.15, 0.2),
    "increments by class": growing("3 2 0", 12.0, 11.0, 11.5, 10.0, 9.0, 8.0, 1.5),
    "increments by class, type 3": growing("3 3 0", 12.0, 11.0, 11.5, 10.0, 9.0, 8.0, 1.5),
    "power law": growing("3 4 0", 0.6, line(0.9, -1), 0.4),
    "two-point power law": growing("3 5 0", line(75.0, -1), 88.0, line(125.0, -1), 136.0, 1.5),
    "growth blocks": growing(
        "3 1 0", 14.0, 0.03, 1.5, block=BLOCKS, extras=[extra(12.0), extra(SIGNED, 1)]
    ),
    "growth link": growing(
        "3 1 0", 14.0, 0.03, 1.5, link=3, treatment=2, extras=[extra(SIGNED)] * 3
    ),
    "shared growth": Small(sexes=2, shared_growth=1),
    "molting by class": Small(molting=[("3 0", table(*RISING[::-1]), "")]),
    "molting blocks": Small(
        molting=[("2 0", table(120.0, 0.2, block=TO_THE_END, extras=[extra(105.0)]), "")]
    ),
    "maturity without a terminal molt": Small(
        maturities=2, index_maturity=2, composition_state=(0, 1)
    ),
    "terminal molt": Small(**TWO_STATES, functional_maturity=1, index_maturity=1, index_timing=0.4),
    "four groups": Small(maturities=2, shells=2),
    "four groups, terminal molt": Small(**TWO_STATES, shells=2, sexes=2, initial=0),
    "given maturity by block": Small(
        **TWO_STATES, maturing=[(f"0 {BLOCKS}", "", text(RISING, [0.5] * 6, [0.3] * 6))]
    ),
    "logistic maturity": Small(**TWO_STATES, maturing=[("2 0", table(9.0, 0.2), "")]),
    "maturity by class": Small(**TWO_STATES, maturing=[("3 0", table(*RISING), "")]),
    "tags by class": Small(growth_data=TAGS),
    "tags by size": Small(growth_data="2 2  72 1 85 1 1 1 2005 3  88 1 111 2 1 3 2007 2"),
    "lognormal increments": Small(growth_data=f"1 {INCREMENTS}"),
    "gamma increments": Small(growth_data=f"4 {INCREMENTS}"),
    "gamma increments, power law": Small(
        growth_data=f"4 {INCREMENTS}", growth=[("3 4 0", table(0.6, line(0.9, -1), 0.4), "")]
    ),
    "lognormal increments, power law": Small(
        growth_data=f"1 {INCREMENTS}", growth=[("3 4 0", table(0.6, line(0.9, -1), 0.4), "")]
    ),
    # Natural mortality
    "M by size": with_m(line(0.3), line(0.15), breaks=(3, 5)),
    "M blocks": with_m(line(0.3), line(0.4), block=BLOCKS),
    "M relative blocks": with_m(SIGNED, SIGNED, block=BLOCKS, multiply=1),
    "M additive link": with_m(SIGNED, link=1),
    "M link of three terms": with_m(*[SIGNED] * 3, link=3, treatment=2),
    "M spline": with_m(
        *(line(y, -1) for y in (2002, 2005, 2009)), SIGNED, line(-0.3), line(0.4), knots=3
    ),
    "M deviations": with_m(walk=3),
    "M walk": with_m(walk=13, years=BLOCKS),
    "M relative and mirrored": Small(
        **TWO_STATES,
        sexes=2,
        natural=[
            mortality(line(0.2), SIGNED, SIGNED, block=BLOCKS, multiply=1),
            mortality(SIGNED, SIGNED, relative=1, breaks=(4,)),
            mortality(line(0.3), follows=1),
            mortality(mirror=2),
        ],
    ),
    "M mirrored, two shells": Small(
        **TWO_STATES,
        sexes=2,
        shells=2,
        natural=[
            mortality(line(0.2)),
            mortality(line(0.3)),
            mortality(line(0.25)),
            mortality(mirror=2),
        ],
    ),
    # Selectivity and retention
    "curve 0": curve_of_type(0, *RISING),
    "curve 1": selective(curve(1, *RISING[:4], extra=4)),
    "curve 3": curve_of_type(3, 90.0, 115.0, unit=5),
    "curve 4": curve_of_type(4, 12.0, 100.0, 20.0),
    "curve 6": curve_of_type(6),
    "curve 7": curve_of_type(7, 12.0, 92.0, 15.0, 112.0),
    "curve 8": curve_of_type(8, 115.0, 0.1, 0.3, 0.6, extra=2),
    "curve 9": curve_of_type(9, *KNOTS, 0.2, 0.6, 0.9, extra=3, unit=6),
    "curve 10": curve_of_type(10, 0.2),
    "curve 11": curve_of_type(
        11,
        given=text(
            [np.power(RISING, 1 + 0.1 * n).round(3).tolist() for n in range(len(YEARS) + 1)]
        ),
    ),
    "curve 12": curve_of_type(12, *KNOTS, 0.2, 0.6, 0.9, extra=3),
    "curve 13": curve_of_type(13, 0.4, 80.0, 3.0, 110.0, 5.0),
    "curve 14": curve_of_type(14, 12.0, 108.0),
    "mirrored curve": Small(selectivity=[curve(2, 95.0, 8.0), curve(2, 80.0, 9.0), curve(-1)]),
    "nested curve": Small(within=(3, 0, 0)),
    "asymptotic retention": Small(retention=curve(2, 100.0, 4.0, 0.8, asymptote=1)),
    "curve blocks": curve_of_type(2, 95.0, 8.0, block=BLOCKS, extras=[extra(88.0), extra(1.01, 1)]),
    "curve link": curve_of_type(2, 95.0, 8.0, link=1, extras=[extra(SIGNED)]),
    "curve deviations": selective(curve(2, 95.0, 8.0, walk=1, years=BLOCKS), version="2.20.22"),
    # Indices and compositions
    "index of both sexes": Small(sexes=2, index_sex=0, index_maturity=1, composition_sex=0),
    "q blocks": with_q(line(0.6), line(0.9), block=BLOCKS),
    "q link": with_q(SIGNED, link=3),
    "q deviations": with_q(walk=3),
    "q walk": with_q(walk=13),
    "mirrored q and CV": Small(
        catchability=[series(line(0.8)), series(mirror=1)],
        additional_cv=[series(line(0.1)), series(mirror=1)],
    ),
    "CV blocks": with_cv(line(0.2), line(0.3), block=BLOCKS),
    "CV link": with_cv(line(1.2), link=1),
    "CV walk": with_cv(walk=11, sd=0.7),
    "compositions not fitted": Small(likelihood=0),
    "robust": Small(likelihood=2, compress=1),
    "Dirichlet": Small(likelihood=5),
    "Dirichlet-multinomial": Small(likelihood=6),
    "joined compositions": Small(sexes=2, joined=(1, 1, 1), compress=1, scaled_by=(2, 0, 1)),
    "priors": Small(
        natural=[mortality(line(0.2, prior=(2, 0.18, 0.3)))],
        catchability=[series(line(0.8, prior=(3, 2, 3))), series(line(0.5, prior=(4, 2, 3)))],
        retention=curve(2, line(100.0, prior=(1, 98, 5)), 4.0),
    ),
    # Behaviour that later versions changed
    "2.20.14: joined tails": Small(
        version="2.20.14", sexes=2, joined=(1, 1, 2), compress=1, likelihood=2
    ),
    "2.20.14: increments skipped": Small(version="2.20.14", growth_data=f"1 {INCREMENTS}"),
    "2.20.14: tier 4": Small(version="2.20.14", tier=4, bycatch=(0, 0, 1)),
    "2.20.14: raw covariate": with_q(SIGNED, link=1, treatment=2, version="2.20.14"),
    "2.20.14: link on M": with_m(SIGNED, link=3, version="2.20.14"),
    "2.20.22: increments as tags": Small(version="2.20.22", growth_data=f"1 {INCREMENTS}"),
    "2.20.22: q deviations": with_q(walk=3, version="2.20.22"),
    "2.20.22: M walk": with_m(walk=13, version="2.20.22"),
}

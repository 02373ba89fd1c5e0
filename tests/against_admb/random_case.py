"""A small made-up stock with a random combination of options, and a point to evaluate it at."""

import numpy as np

from gmacspy.formats.sections import write_settings, write_texts
from gmacspy.model.parameters.table import Kind
from gmacspy.spec.case import Case
from gmacspy.spec.projection import (
    Averaging,
    ControlRule,
    FutureRecruitment,
    Projection,
    RecruitmentModel,
    Span,
)
from gmacspy.spec.settings import Settings, Variances
from gmacspy.spec.versions import VERSIONS
from tests.against_admb.dice import Dice
from tests.against_admb.random_control import RandomControl
from tests.against_admb.random_data import random_data

VERSION = "2.20.32b"
_NAMES = {"data": "s.dat", "control": "s.ctl", "projection": "s.prj"}
_DEVIATIONS = (Kind.F_DEVIATION, Kind.RECRUITMENT_DEVIATION, Kind.SEX_RATIO)


def write_random_case(seed, folder):
    dice = Dice(seed)
    data, joins = random_data(dice)
    settings = Settings(
        **{f"{role}_file": name for role, name in _NAMES.items()},
        stock=f"seed_{seed}",
        variances=Variances(mean_f=True),
        peel=dice.rarely(0.12, [1, 2], 0),
        last_phase=dice.rarely(0.05, [2], 10),
    )
    case = Case(
        version=VERSIONS[VERSION],
        settings=settings,
        data=data,
        control=RandomControl(dice, data).control(joins),
        projection=_projection(dice, data.dimensions),
    )
    texts = {_NAMES[role]: text for role, text in write_texts(case).items()}
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in (texts | {"gmacs.dat": write_settings(settings)}).items():
        (folder / name).write_text(text, encoding="utf-8")


def random_point(seed, parameters):
    """Every estimated parameter is off its start, and deviations most."""
    dice = Dice(-seed)
    is_deviation = [entry.kind in _DEVIATIONS for entry in parameters.entries]
    step = np.where(parameters.start == 0, 0.03, 0.02 * np.minimum(abs(parameters.start), 3.0))
    shares = [dice.between(-1, 1) for _ in is_deviation]
    return parameters.start + parameters.estimated * np.where(is_deviation, 0.5, step) * shares


def _averaging(dice, years):
    def span():
        first = dice.pick(years[1:-2])
        return Span(first, dice.count(max(first, years[3]), years[-1]))

    growth = dice.rarely(0.4, years[2:], years[-1])
    return Averaging(
        recruitment=span(),
        sex_ratio=span(),
        fishing=span(),
        mortality=span(),
        season_shares=span(),
        growth=Span(growth, growth),
        selectivity=span(),
    )


def _projection(dice, dimensions):
    """Recruitment has no noise, as the two programs' random numbers differ."""
    years, fleets = dimensions.years, len(dimensions.fleets)
    is_relative, year = dice.chance(0.3), dice.pick(years[:-2])
    kind = FutureRecruitment(dice.rarely(0.06, [2, 3], dice.pick([1, 4])))
    return Projection(
        compute_msy=dice.chance(0.15),
        is_bycatch=(False, *(n == fleets - 1 or dice.chance(0.75) for n in range(1, fleets))),
        reference=_averaging(dice, years),
        rule=ControlRule(
            target_spr=dice.pick([0.35, 0.4, 0.6]),
            tier=dice.pick([3, 4]),
            alpha=dice.rarely(0.2, [0.05], 0.1),
            beta=dice.rarely(0.2, [0.5], 0.25),
            gamma=dice.pick([1.0, 0.8]),
            buffer=dice.pick([0.75, 0.9]),
        ),
        yield_curve=False,
        last_year=years[-1] + 3,
        relative_f=is_relative,
        strategies=(0.0, 1.5 if is_relative else 0.3),
        bycatch=dice.chance(0.85),
        replicates=1,
        fixed_bmsy=dice.rarely(0.2, [500.0], -1.0),
        future=_averaging(dice, years),
        recruitment=RecruitmentModel(
            type=kind,
            lag=dice.count(1, 5),
            years=Span(year, year),
            mean=dice.near(200),
            sigma=dice.pick([0.0, 0.5]) * (kind == FutureRecruitment.MEAN),
            autocorrelation=0.0,
            first_deviation=0.0,
        ),
        apply_rule=dice.chance(0.6),
        apply_state_strategy=dice.chance(0.1),
        state_parameters=(1.0, 1.0),
        draw_limit=100,
        full_diagnostics=False,
    )

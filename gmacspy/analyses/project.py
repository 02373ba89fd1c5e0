"""Projections: the stock under each strategy of the projection file, over draws of the fit."""

from collections.abc import Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from gmacspy.advice.tac_strategies import state_limits
from gmacspy.analyses.arguments import number, whole_number
from gmacspy.errors import InputError
from gmacspy.formats.psv import read_psv
from gmacspy.management.advice import MSST
from gmacspy.management.draws import normal_draws, with_fixed
from gmacspy.management.projection import Additions, Outlook, Projector, project_draws
from gmacspy.management.rebuilding import generation_time, rebuilding
from gmacspy.model.indexing.arrays import Floats
from gmacspy.output import mcout
from gmacspy.output.summary import plain
from gmacspy.results.departures import departures_of
from gmacspy.results.results import Results
from gmacspy.results.runner import Runner
from gmacspy.runs.analysis import SILENT, Analysis, Listener
from gmacspy.runs.pins import pin_for
from gmacspy.runs.reopen import AnyRun, open_run
from gmacspy.spec.case import Case, Source
from gmacspy.tables.figures import COLOURS, by_year, colours, literal, new_figure, png
from gmacspy.tables.table import Table

PSV = "gmacs.psv"
NAMES = (
    *("reference_points.csv", "projection.csv", "projection.png", "rebuilding.csv"),
    *("yield_curve.csv", "yield_curve.png", *mcout.NAMES),
)
_QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}
_CLOSED = "no directed fishing"
_USUAL_DRAWS, _ENOUGH_DRAWS = 1000, 100
_NO_COVARIANCE = (
    "the fit has no covariance to draw from. Mend the fit, or project its estimate alone with "
    "--draws 0."
)


def project(
    base: AnyRun | Case,
    *,
    draws: int | None = None,
    psv: str | PathLike[str] | None = None,
    seed: int = 1,
    state_strategies: Sequence[str] = (),
    figures: Mapping[str, Any] | None = None,
    scale: str | None = None,
    survey: Sequence[str] = (),
    last_year: int | None = None,
    generation: float | None = None,
    weight_unit: str | None = None,
    numbers_unit: str | None = None,
    pin: AnyRun | Source | None = None,
    progress: Listener = SILENT,
) -> Analysis:
    """Project a fit as its projection file asks, and give the times to rebuild.

    Parameters
    ----------
    base
        The fit: `Results`, or the folder or `Gmacsall.out` of a run. With `psv`, it may be a case.
    draws
        How many sets of parameters to draw from the fit's normal approximation: 1,000 by default,
        and 0 for the estimate alone. With `psv`, how many of its draws to take.
    psv
        A file of MCMC draws, or the results folder of `mcmc`, to take the draws from.
    seed
        Of the draws and of future recruitment.
    state_strategies
        The names of state harvest strategies to project too, as for `tac`.
    figures
        Changes to those strategies' figures, by name, as for `tac`.
    scale
        `survey` applies a state strategy to the numbers times the survey's q and selectivity, and
        `population` to all of them, as for `tac`.
    survey
        That survey's fleet or fleets. By default it is the longest survey.
    last_year
        The last projected year, in place of the projection file's.
    generation
        The generation time in years, for T_max. By default it is the mean age of unfished spawners.
    weight_unit
        For a state strategy: the model's unit of weight, if `gmacs.dat` does not name it rightly.
    numbers_unit
        The same for its unit of numbers.
    pin
        With `psv` and a case: a pin file or a run that gives the values of the fixed parameters.
    progress
        A `Listener` that hears how the work is getting on.

    Returns
    -------
    Analysis
        Its table `projection` has quantiles by strategy and year, `rebuilding` the chances of being
        rebuilt, and `reference_points` each draw's. Its warnings state any peel or repair.
    """
    draws = None if draws is None else whole_number("draws", draws, 0, 100_000)
    seed = whole_number("seed", seed, 0)
    if generation is not None:
        generation = number("the generation time", generation, 0, 200)
    if isinstance(base, Case):
        case, warnings = base, departures_of(base)
    else:
        run = open_run(base, weight_unit=weight_unit)
        base, case, warnings = run.results, run.results.case, [*run.cautions]
    if last_year is not None:
        last_year = whole_number("the last year", last_year, case.end_year + 1, 9999)
    if pin is not None and not isinstance(pin, Source):
        pin = pin_for(case, pin)
    runner = Runner(case)
    names = [state_strategies] if isinstance(state_strategies, str) else state_strategies
    limits = state_limits(
        runner.model,
        names,
        figures or {},
        weight_unit,
        numbers_unit,
        warnings,
        scale=scale,
        survey=survey,
    )

    if psv is not None:
        fixed = base.parameters.value if isinstance(base, Results) else runner.start(pin)
        drawn = _sampled(runner, fixed, Path(psv), draws, progress)
        source, centre = "mcmc", drawn.mean(axis=0)
    elif isinstance(base, Case):
        raise InputError("a case can be projected only from MCMC draws: fit it, or give psv")
    elif draws == 0:
        source, centre, drawn = "estimate", base.parameters.value, base.parameters.value[None]
    else:
        source, centre = "covariance", base.parameters.value
        if (covariance := _covariance(base, runner, progress)) is None:
            return Analysis("project", base, summary={}, problems=[_NO_COVARIANCE])
        count = draws or _USUAL_DRAWS
        drawn = normal_draws(runner.model.parameters, centre, covariance, count, seed)

    plan = Additions(last_year, limits, with_closure=True)
    with progress.counting("Draws projected", len(drawn)) as advance:
        projection = project_draws(runner.objective, drawn, seed, plan=plan, progress=advance)
    warnings += projection.warnings
    if source == "covariance" and isinstance(base, Results):
        warnings += _doubts_about_normal_draws(base, projection.projected.ofl)
    warnings = list(dict.fromkeys(warnings))
    analysis = Analysis(
        "project",
        base,
        summary={"draws_from": source, "seed": seed, "warnings": warnings},
        warnings=warnings,
        pin=pin,
    )
    if psv is not None:
        analysis.read.append(Path(psv) / PSV if Path(psv).is_dir() else Path(psv))
    _add_results(analysis, projection, centre)
    if projection.projector.years.size:
        _add_rebuilding(analysis, projection, centre, generation)
    return analysis


def _covariance(fit: Results, runner: Runner, progress: Listener) -> Floats | None:
    """The fit's covariance. If a sound fit has none, it is computed now at the fit's estimates."""
    if fit.covariance is not None or fit.problems:
        return fit.covariance
    progress.say("The fit has no covariance stored, so its Hessian is computed now.")
    at_estimates = runner.evaluate(fit.parameters.value, hessian=True)
    return None if at_estimates.problems else at_estimates.covariance


def _sampled(
    runner: Runner, fixed: Floats, psv: Path, count: int | None, progress: Listener
) -> Floats:
    """MCMC draws as (draw, parameter), with the `fixed` values for parameters not estimated.

    A `count` of them is taken evenly. Without one, the projection file's limit on draws applies to
    a psv file, as in GMACS, but not to the results folder of `mcmc`.
    """
    if count == 0:
        raise InputError("--draws 0 asks for the estimate, and --psv for draws: give one of them")
    parameters, limit = runner.model.parameters, runner.model.case.projection.draw_limit
    if psv.is_dir():
        psv, limit = psv / PSV, 0
    draws = read_psv(psv, int(parameters.estimated.sum()))
    if count and count > len(draws):
        raise InputError(f"--draws asks for {count}, but {psv} holds {len(draws)}")
    if count:
        draws = draws[np.arange(count) * len(draws) // count]
    elif 0 < limit < len(draws):
        progress.say(
            f"Using the first {limit} of {len(draws)} draws, as the .prj file asks; --draws "
            "takes more."
        )
        draws = draws[:limit]
    return with_fixed(parameters, fixed, draws)


def _doubts_about_normal_draws(fit: Results, ofl: Floats) -> list[str]:
    """A warning if the median of the draws' `ofl` is over 25% from the fit's own."""
    estimate, median = fit.management.get("ofl"), float(np.median(ofl))
    if not estimate or len(ofl) < _ENOUGH_DRAWS or abs(median - estimate.value) <= 0.25 * median:
        return []
    return [
        f"The draws' median OFL is {median:.5g}, but the estimate is {estimate.value:.5g}: "
        "the normal approximation is poor for this fit. Project draws from `gmacspy mcmc` instead."
    ]


def _add_results(analysis: Analysis, projection: Outlook, centre: Floats) -> None:
    """Add the reference points, the projected years, and any yield curve at the values `centre`."""
    projector, by_draw = projection.projector, projection.reference_points()
    spec, unit = projector.spec, projector.multiple_of
    analysis.tables["reference_points"] = _table({"draw": projection.numbers} | by_draw)
    analysis.files |= mcout.mcout_files(projection)
    if rows := _by_year(projection):
        analysis.tables["projection"] = Table(rows)
        analysis.figures["projection"] = partial(_projection_figure, projection, rows)
    if spec.yield_curve:
        curve = yield_curve(projector, centre)
        analysis.tables["yield_curve"] = _table(curve)
        analysis.figures["yield_curve"] = partial(_yield_figure, projection, curve)
    analysis.summary |= {
        "draws": len(projection.draws),
        "replicates": projector.replicates,
        "projected_years": projector.years.tolist(),
        "recruitment": spec.recruitment.type.name.lower(),
        "strategies_are": f"multiples of {unit}" if unit else "values of F",
        "control_rule": bool(projector.applies_rule),
        "reference_points": {name: _quantiles(values) for name, values in by_draw.items()},
        "last_projected_year": [row for row in rows if row["year"] == projector.years[-1]],
    }
    if limits := projector.plan.state_limits:
        analysis.summary["state_strategies"] = {
            each.name: each.strategy.figures() for each in limits
        }
        analysis.summary["state_surveys"] = {
            each.name: each.survey.names if each.survey else None for each in limits
        }


def _add_rebuilding(
    analysis: Analysis, projection: Outlook, centre: Floats, generation: float | None
) -> None:
    """Add each strategy's chance of rebuilding by year, and T_min and T_max."""
    projector, names = projection.projector, _names(projection.projector)
    if generation is None:
        generation = generation_time(projector, centre)
    closure = names.index(_CLOSED) if projector.adds_closure else projector.spec.strategies.index(0)
    times = rebuilding(projection, closure, generation)
    analysis.tables["rebuilding"] = Table(
        {
            "strategy": strategy + 1,
            "name": name,
            "year": year,
            "years_ahead": place + 1,
            "p_rebuilt": times.p_rebuilt[strategy, place],
            "p_ever_rebuilt": times.p_ever_rebuilt[strategy, place],
        }
        for strategy, name in enumerate(names)
        for place, year in enumerate(projector.years.tolist())
    )
    if times.t_min:
        finding = (
            f"Without directed fishing, MMB has an even chance of being above B_MSY in "
            f"{times.year(times.t_min)}. T_min is {times.t_min}, and T_max {times.t_max} years "
            f"({times.year(times.t_max)})."
        )
    else:
        finding = (
            f"Even without directed fishing, the stock is not rebuilt by {projector.years[-1]}, "
            "where the projection ends. T_min and T_max need a later --last-year."
        )
    analysis.summary["findings"] = [finding]
    analysis.summary["rebuilding"] = {
        "generation_time": generation,
        "t_min": times.t_min,
        "t_min_year": times.year(times.t_min),
        "t_max": times.t_max,
        "t_max_year": times.year(times.t_max),
        "strategies": {
            name: {
                "years_to_rebuild": times.years_to_rebuild(strategy),
                "year_rebuilt": times.year(times.years_to_rebuild(strategy)),
                "p_rebuilt_at_t_max": times.at_t_max(strategy),
                "rebuilds_by_t_max": times.meets_t_max(strategy),
            }
            for strategy, name in enumerate(names)
        },
    }


def _names(projector: Projector) -> list[str]:
    """The strategies' names: the projection file's levels, the state's, and any added closure."""
    unit = projector.multiple_of
    levels = [f"{x:g} x {unit}" if unit else f"F = {x:g}" for x in projector.spec.strategies]
    names = [f"{x} ({n})" if levels.count(x) > 1 else x for n, x in enumerate(levels, 1)]
    names += [each.name for each in projector.plan.state_limits]
    if projector.adds_closure:
        names.append(_CLOSED)
    return names


def _table(columns: dict[str, Any]) -> Table:
    return Table((), **{name: column.tolist() for name, column in columns.items()})


def yield_curve(projector: Projector, values: Floats) -> dict[str, Floats]:
    """Equilibria at one set of parameters, from no directed fishing to five times F_MSY."""
    multiples = np.linspace(0.0, 5.0, 101)
    with np.errstate(all="ignore"):
        target, equilibria = projector.equilibria(projector.pasts(values[None]))
        ssb, catch = equilibria.at(multiples)
    return {
        "multiple_of_f_msy": multiples,
        "directed_f": multiples * (target.f[0] * projector.points.is_directed).sum(),
        "ssb": ssb,
        "ssb_over_b_msy": ssb / target.ssb,
        "retained_catch": catch,
    }


def _quantiles(values: Floats, prefix: str = "") -> dict[str, float | None]:
    quantiles = np.quantile(values, list(_QUANTILES.values()))
    return {prefix + name: plain(x) for name, x in zip(_QUANTILES, quantiles, strict=True)}


def _by_year(projection: Outlook) -> list[dict[str, Any]]:
    """A row for each strategy and year, over all draws and replicates."""
    paths, b_msy = projection.projected.paths, projection.b_msy[:, None]
    series = {
        "mmb": paths.ssb,
        "catch": paths.dead.sum(axis=-1),
        "retained": paths.retained,
        "ofl": paths.ofl,
    }
    projector, rows = projection.projector, []
    if projector.plan.state_limits:
        series["tac"] = paths.state_limit
    levels = [*projector.spec.strategies, *[None] * len(projector.plan.state_limits)]
    for strategy, (level, label) in enumerate(zip(levels, _names(projector), strict=False)):
        for n, year in enumerate(projector.years.tolist()):
            row: dict[str, Any] = {"strategy": strategy + 1, "level": level, "year": year}
            for name, values in series.items():
                if name != "tac" or level is None:
                    row |= _quantiles(values[:, :, strategy, n], f"{name}_")
            ssb = paths.ssb[:, :, strategy, n]
            row["p_above_b_msy"] = float(np.mean(ssb > b_msy))
            row["p_below_msst"] = float(np.mean(ssb < MSST * b_msy))
            rows.append(row | {"name": label})
    return rows


def _projection_figure(projection: Outlook, rows: list[dict[str, Any]]) -> bytes:
    """MMB, catch, and the chances of being above B_MSY and below MSST, under each strategy."""
    model, past = projection.projector.model, projection.projected.past
    unit, years = literal(model.case.settings.weight_unit), model.axes.year_labels[-25:]
    figure, (mmb, catch, above, below) = new_figure(2, 2)
    for axes, history in ((mmb, past.ssb), (catch, past.dead.sum(axis=1))):
        low, median, high = np.quantile(history[:, -len(years) :], [0.05, 0.5, 0.95], axis=0)
        axes.plot(years, median, color="black")
        axes.fill_between(years, low, high, color="black", alpha=0.12, linewidth=0)
    b_msy = float(np.median(projection.b_msy))
    mmb.axhline(b_msy, color="grey", linestyle="--", label="$B_{MSY}$")
    mmb.axhline(MSST * b_msy, color="grey", linestyle=":", label="MSST")
    labels = list(dict.fromkeys(row["name"] for row in rows))
    for label, colour in zip(labels, colours(len(labels)), strict=True):
        own = Table(row for row in rows if row["name"] == label)
        for axes, name in ((mmb, "mmb"), (catch, "catch")):
            axes.plot(own["year"], own[f"{name}_median"], color=colour, label=label)
            band = own[f"{name}_q05"], own[f"{name}_q95"]
            axes.fill_between(own["year"], *band, color=colour, alpha=0.15, linewidth=0)
        above.plot(own["year"], own["p_above_b_msy"], color=colour, marker="o", markersize=3)
        below.plot(own["year"], own["p_below_msst"], color=colour, marker="o", markersize=3)
    by_year(mmb, f"MMB ({unit})")
    by_year(catch, f"Catch and dead discards ({unit})")
    for axes, label in (
        (above, "Chance of MMB above $B_{MSY}$"),
        (below, "Chance of MMB below MSST"),
    ):
        by_year(axes, label)
        axes.set_ylim(-0.03, 1.03)
    figure.legend(*mmb.get_legend_handles_labels(), loc="outside right center")
    figure.suptitle(f"{literal(model.case.settings.stock)}: medians and 90% intervals")
    return png(figure)


def _yield_figure(projection: Outlook, curve: dict[str, Floats]) -> bytes:
    """Equilibrium yield against F and against MMB."""
    settings = projection.projector.model.case.settings
    figure, (by_f, by_biomass) = new_figure(1, 2, sharey=True)
    for axes, name in ((by_f, "multiple_of_f_msy"), (by_biomass, "ssb_over_b_msy")):
        axes.plot(curve[name], curve["retained_catch"], color=COLOURS[0])
        axes.axvline(1.0, color="grey", linestyle="--")
    by_f.set(xlabel="F / F_MSY", ylabel=f"Retained catch ({literal(settings.weight_unit)})")
    by_biomass.set(xlabel="MMB / B_MSY")
    figure.suptitle(f"{literal(settings.stock)}: equilibrium yield")
    return png(figure)

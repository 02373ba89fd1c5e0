"""The `mcout*.rep` files that GMACS writes under `-mceval`."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from gmacspy.management.batch import picked
from gmacspy.management.projection import Outlook, Paths
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.parameters.table import Kind
from gmacspy.output.blocks import brief, joined, render, trailing
from gmacspy.output.projections_output import future_years

NAMES = tuple(
    f"mcout{part}.rep" for part in ("", "REF", "SSB", "REC", "PROJSSB", "PROJCAT", "DIAG")
)


def mcout_files(projection: Outlook) -> dict[str, str]:
    return _Mcout(projection).files()


class _Mcout:
    def __init__(self, projection: Outlook) -> None:
        self._projector = projector = projection.projector
        self._draws, self._projected = projection.draws, projection.projected
        self._b_msy, self._numbered = projection.b_msy, list(enumerate(projection.numbers.tolist()))
        self._axes, self._spec = projector.model.axes, projector.spec
        self._fleets = range(1, self._axes.fleets + 1)
        self._years = [*self._axes.year_labels, *projector.years]
        self._runs = list(product(range(projector.replicates), range(len(self._spec.strategies))))
        by_fleet = trailing(f"f_for_fleet_{fleet}" for fleet in self._fleets)
        self._run_header = f"Draw Replicate F_val {by_fleet}BMSY "

    def files(self) -> dict[str, str]:
        past, years = self._projected.past, self._axes.year_labels
        recruitment = self._projector.model.parameters.of_kind(Kind.RECRUITMENT)
        contents = (
            (f"T_pars_est {brief(draw[recruitment])}" for draw in self._draws),
            self._reference_points(),
            (trailing(f"SSB_{year}" for year in years), *map(brief, past.ssb)),
            (trailing(f"Rec_{year}" for year in years), *map(brief, past.recruits.sum(axis=-1))),
            self._biomass(),
            self._catches(),
            self._diagnostics(),
        )
        return {name: render(lines) for name, lines in zip(NAMES, contents, strict=True)}

    def _reference_points(self) -> Iterator[str]:
        projected, target = self._projected, self._projected.target
        by_fleet = (f"{name}_for_fleet_{k}" for name in ("f35", "fOFL") for k in self._fleets)
        yield "Draw Mean_rec SSB(F=0) BMSY BMSY/B0 OFL F35_mult" + trailing(by_fleet)
        recruits = np.pad(
            projected.past.stock.conditions.mean_recruits, ((0, 0), (0, 2 - self._axes.sexes))
        )
        table = np.column_stack(
            [recruits, target.unfished_ssb, target.ssb, projected.status, projected.ofl]
        )
        for draw, number in self._numbered:
            yield joined(
                number, *(brief(each[draw]) for each in (table, target.f, projected.f_ofl))
            )

    def _setting(self, draw: int, strategy: int) -> str:
        return f"{brief(self._projected.strategy_f[draw, strategy])} {self._b_msy[draw]:g}"

    def _biomass(self) -> Iterator[str]:
        yield self._run_header + trailing(f"SSB_{year}" for year in self._years)
        for draw, number in self._numbered:
            past = brief(self._projected.past.ssb[draw])
            for replicate, strategy in self._runs:
                future = brief(self._projected.paths.ssb[draw, replicate, strategy])
                head = f"{number} {replicate + 1} {strategy + 1}"
                yield f"{head} {self._setting(draw, strategy)}{past}{future} "

    def _catches(self) -> Iterator[str]:
        yield "Draw Replicate F_val Fleet " + trailing(f"Catch_{year}" for year in self._years)
        projected, paths = self._projected, self._projected.paths
        limits = [f"{name} {'-1 ' * self._axes.years}" for name in ("OFL", "ABC", "State_TAC")]
        names = (
            "Retained_catch ",
            "Total_catch ",
            *self._projector.model.case.data.dimensions.fleets,
        )
        by_row = (paths.retained, paths.dead.sum(axis=-1), *np.moveaxis(paths.dead, -1, 0))
        future = np.stack(
            [*by_row, paths.ofl, self._spec.rule.buffer * paths.ofl, paths.state_limit], 3
        )
        layout = " %g" * future.shape[-1]
        for draw, number in self._numbered:
            dead = projected.past.dead[draw]
            rows = zip(names, (projected.past.retained[draw], dead.sum(axis=0), *dead), strict=True)
            past = [name + brief(row) for name, row in rows] + limits
            for replicate, strategy in self._runs:
                for start, row in zip(
                    past, future[draw, replicate, strategy].tolist(), strict=True
                ):
                    yield f"{number} {replicate + 1} {strategy + 1} {start}{layout % tuple(row)}"

    def _diagnostics(self) -> Iterator[str]:
        spec = self._spec
        if self._projector.model.case.version.layout.outlined:
            yield f"Projection type: {spec.strategy_type}"
            yield f"HCR applied:     {self._projector.applies_rule:d}"
        else:
            yield f"Projection type: {self._projector.applies_rule:d}"
        yield f"SR relationship: {spec.recruitment.type.value}"
        yield from future_years(spec)
        switches = f"{spec.bycatch:d} {spec.recruitment.type.value}"
        for draw, number in self._numbered:
            if spec.full_diagnostics:
                yield from self._conditions(draw)
            for replicate, strategy in self._runs:
                yield self._run_header
                head = f"{number} {replicate + 1} {strategy + 1} {switches}"
                yield f"{head} {self._setting(draw, strategy)} "
                path = picked(self._projected.paths, (draw, replicate, strategy))
                yield from self._decisions(path, self._projected.strategy_f[draw, strategy])

    def _conditions(self, draw: int) -> Iterator[str]:
        """GMACS repeats these at every step of every search; once a draw says all."""
        given = picked(self._projected.past.future, draw)
        for fleet, sex in product(range(self._axes.fleets), range(self._axes.sexes)):
            for name, curves in (
                ("Captured", given.captured),
                ("Retained", given.retained),
                ("Killed", given.killed),
            ):
                yield f"{fleet + 1} {sex + 1} {name} {brief(curves[fleet, sex])}"
        for season, sex in product(range(self._axes.seasons), range(self._axes.sexes)):
            yield f"{sex + 1} {season + 1} M {brief(given.natural[season, sex])}"

    def _decisions(self, path: Paths, f: Floats) -> Iterator[str]:
        buffer, own = self._spec.rule.buffer, brief(f)
        by_state = self._projector.is_state_limited(path.retained_ofl, path.state_limit).tolist()
        limits = np.column_stack(
            [path.ofl, buffer * path.ofl, buffer * path.retained_ofl, path.state_limit]
        )
        uncut, final = (
            np.column_stack([retained, dead.sum(axis=-1), dead]).tolist()
            for retained, dead in (
                (path.uncut_retained, path.uncut_dead),
                (path.retained, path.dead),
            )
        )
        layout, shares = " %g" * (len(f) + 2), (path.f / f).min(axis=-1).tolist()
        for n, (year, row) in enumerate(
            zip(self._projector.years.tolist(), limits.tolist(), strict=True)
        ):
            ofl, abc, retained_abc, state = row
            limit = state if by_state[n] else abc
            shown = f" StateTAC {state:g}" if self._spec.apply_state_strategy else ""
            yield (
                f"{year} OFL {ofl:g} Total ABC {abc:g} Retained ABC {retained_abc:g}{shown} "
                f"Final Decision: {1 + by_state[n]} {limit:g}"
            )
            yield f"{year} Default F {own}"
            yield f"{year} Default C (ret, total, by fleet) {layout % tuple(uncut[n])}"
            if shares[n] < 1.0:
                used, catches = brief(path.f[n]), layout % tuple(final[n])
                yield f"{year}CTUNE {shares[n]:g} {limit:g} {catches}{used}"
                yield f"{year}Final F {used}"
                yield f"{year}Final C (ret, total, by fleet) {catches}"

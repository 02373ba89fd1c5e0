"""Which terms a CPUE model keeps, and which it can't because they are confounded with year."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gmacspy.errors import InputError
from gmacspy.preparation.cpue.glm import DesignMatrix, GlmFit, Models
from gmacspy.preparation.cpue.terms import GlmTerm, Variable, knots_of, spelt

LEAST_R2_GAIN = 0.01
_ROUNDING = 1e-6
_SCANNED_DF = 8


def is_confounded(design: DesignMatrix, year: GlmTerm, terms: Sequence[GlmTerm]) -> bool:
    """Whether the terms could stand in for some difference between years."""
    return design.rank([year, *terms]) < design.rank([year]) + design.rank(terms) - 1


def refuse_confounded(design: DesignMatrix, year: GlmTerm, terms: Sequence[GlmTerm]) -> None:
    if not is_confounded(design, year, terms):
        return
    named = [term for term in terms if is_confounded(design, year, [term])]
    if not named:
        named = list(terms)
        for term in terms:
            rest = [other for other in named if other != term]
            named = rest if is_confounded(design, year, rest) else named
    verb = "is" if len(named) == 1 else "are"
    raise InputError(
        f"{' and '.join(term.name for term in named)} {verb} confounded with {year.name}: some "
        "years share no level with the others, so a change in abundance can't be told from it. "
        "Take it out of the terms, or recode its levels"
    )


@dataclass
class Selection:
    """Steps from a model of `year` alone. `steps` has a row for each model that was scored."""

    models: Models
    year: GlmTerm
    progress: Callable[[str], None]
    steps: list[dict[str, Any]] = field(default_factory=list)
    stages: dict[str, str] = field(default_factory=dict)  # the terms at the end of each
    unconverged: list[str] = field(default_factory=list)

    def two_stages(self, offered: Sequence[GlmTerm]) -> list[GlmTerm]:
        """Forward while CAIC falls; then forward again among those terms while R² rises enough."""
        chosen = self._forward("caic", offered, self.models.caic, -1, _ROUNDING)
        return self._forward("r2", chosen, self.models.r2, 1, LEAST_R2_GAIN)

    def _forward(
        self,
        stage: str,
        offered: Sequence[GlmTerm],
        score: Callable[[GlmFit], float],
        sign: int,
        least: float,
    ) -> list[GlmTerm]:
        chosen: list[GlmTerm] = []
        fit = self.models.fit([self.year])
        self._note(stage, 0, "start", {self.year: fit}, score, self.year)
        while rest := [term for term in offered if term not in chosen]:
            fits = {term: self.models.fit([self.year, *chosen, term], fit) for term in rest}
            best = max(fits, key=lambda term: round(sign * score(fits[term]), 8))
            is_better = sign * (score(fits[best]) - score(fit)) >= least
            self._note(stage, len(chosen) + 1, "add", fits, score, best if is_better else None)
            if not is_better:
                break
            chosen, fit = [*chosen, best], fits[best]
        self.stages[stage] = spelt([self.year, *chosen])
        return chosen

    def both_ways(self, offered: Sequence[GlmTerm], forced: Sequence[GlmTerm]) -> list[GlmTerm]:
        """From all terms, drop or add one at a time while AIC falls, as R's `step` does."""
        aic, free = self.models.aic, [term for term in offered if term not in forced]
        chosen = list(dict.fromkeys([*offered, *forced]))
        fit, step = self.models.fit([self.year, *chosen]), 0
        self._note("aic", 0, "start", {self.year: fit}, aic, self.year)
        while free:
            step += 1
            trials = {
                t: [o for o in chosen if o != t] if t in chosen else [*chosen, t] for t in free
            }
            fits = {t: self.models.fit([self.year, *terms], fit) for t, terms in trials.items()}
            idle = [term for term in free if term in chosen and fits[term].rank == fit.rank]
            best = idle[-1] if idle else min(fits, key=lambda term: aic(fits[term]))
            is_better = bool(idle) or aic(fits[best]) < aic(fit) - _ROUNDING
            for action in ("drop", "add"):
                alike = {t: f for t, f in fits.items() if (t in chosen) == (action == "drop")}
                self._note("aic", step, action, alike, aic, best if is_better else None)
            if not is_better:
                break
            chosen, fit = trials[best], fits[best]
        self.stages["aic"] = spelt([self.year, *chosen])
        return chosen

    def _note(
        self,
        stage: str,
        step: int,
        action: str,
        fits: dict[GlmTerm, GlmFit],
        score: Callable[[GlmFit], float],
        taken: GlmTerm | None,
    ) -> None:
        for term, fit in fits.items():
            name = spelt(fit.terms) if action == "start" else term.name
            row = {"stage": stage, "step": step, "action": action, "term": name, "rank": fit.rank}
            self.steps.append(row | {"score": float(score(fit)), "taken": term == taken})
            if not fit.is_converged:
                self.unconverged.append(spelt(fit.terms))
            if term == taken:
                value = f"{score(fit):.{4 if stage == 'r2' else 1}f}"
                self.progress(f"  {stage.upper()} {value}: {action} {name}")


def df_scan(models: Models, year: GlmTerm, splines: Sequence[Variable]) -> list[dict[str, Any]]:
    """The AIC of year and one spline, at each df up to 8 or the one given."""
    pots, rows = models.design.pots, []
    for column, variable in {spline.column: spline for spline in splines}.items():
        for df in range(1, max(variable.df, _SCANNED_DF) + 1):
            if knots_of(pots[variable.key].to_numpy(), df) is None:
                continue
            pair = year, GlmTerm((replace(variable, df=df),))
            scanned = Models(DesignMatrix(pots, pair), models.errors)
            if scanned.design.rank(pair) < len(pots) and (fit := scanned.fit(pair)).is_converged:
                rows.append({"column": column, "df": df, "aic": scanned.aic(fit)})
    return rows

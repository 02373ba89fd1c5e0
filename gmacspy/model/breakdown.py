"""Say why the objective is not a number, or is one without meaning."""

import numpy as np

from gmacspy.errors import InputError
from gmacspy.model.indexing.arrays import Floats, Namespace
from gmacspy.model.objective import Evaluation, Objective


def breakdown(objective: Objective, xp: Namespace, parameters: Floats) -> InputError:
    """The error that names the first process or observation that is not finite."""
    model, control = objective.model, objective.model.case.control
    with np.errstate(all="ignore"):
        result = objective.evaluate(xp, parameters)
    state, start = result.state, "the objective is not finite at the starting values"
    processes = (
        (state.growing.transitions, "growth (is an increment negative?)", control.growth[0]),
        (state.curves.table, "a selectivity or retention curve", control.gears[0].selectivity[0]),
        (state.mortality, "natural mortality", control.mortality[0]),
        (state.recruit_sizes, "the size of recruits", control.recruitment.sizes[0].base),
        (state.history.cohorts, "the number of crab", control.general),
    )
    for array, name, line in processes:
        if not np.isfinite(array).all():
            return InputError(f"{start}: {name} can't be computed", line.where)
    for name, kind in model.data.items():
        for position in np.flatnonzero(~np.isfinite(result.fits[name].by_row)):
            cause = f"the likelihood of this {kind.noun} can't be computed (is its prediction 0?)"
            return InputError(f"{start}: {cause}", kind.rows[int(position)].where)
    for position in np.flatnonzero(~np.isfinite(result.priors)):
        entry = model.parameters.entries[position]
        return InputError(f"{start}: the prior of {entry.name} can't be computed", entry.where)
    if not np.isfinite(result.recruitment):
        where = control.recruitment.steepness.base.where
        return InputError(f"{start}: the stock-recruit likelihood can't be computed", where)
    return InputError(f"{start}: a penalty or the gradient overflows", control.general.where)


def senseless(evaluation: Evaluation) -> str | None:
    """Why the objective here can't be compared with others, however low it is.

    GMACS adds 1e-20 to the tags expected in a class, but not to their total. Where hardly a crab is
    selected, every class then has a chance far above 1, and the objective falls by thousands.
    """
    with np.errstate(invalid="ignore"):
        if np.any(np.asarray(evaluation.fits["tagging"].predicted) > 1.001):
            return (
                "The fit has run to a selectivity of almost 0, where GMACS's likelihood gives "
                "recaptures a chance above 1. Its objective has no meaning."
            )
    return None


def makes_sense(objective: Objective, xp: Namespace, parameters: Floats) -> bool:
    if not objective.model.case.data.tags:
        return True
    with np.errstate(all="ignore"):
        return senseless(objective.evaluate(xp, parameters)) is None

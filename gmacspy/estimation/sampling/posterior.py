"""A fitted model's posterior, as the sampler needs it. Its density is exp(-objective)."""

from functools import partial

import numpy as np
from scipy import linalg

from gmacspy.engines.choice import taping_engine
from gmacspy.engines.plain import PLAIN
from gmacspy.estimation import hessian
from gmacspy.estimation.problem import Meter, Problem
from gmacspy.estimation.sampling.geometry import Geometry
from gmacspy.estimation.sampling.records import Density, Target
from gmacspy.estimation.sampling.shear import catch_shear
from gmacspy.estimation.scaling import first_scales
from gmacspy.model.indexing.arrays import Array, Floats, Linear, Namespace
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from gmacspy.spec.case import Case


def _density(case: Case, fixed: Floats) -> Density:
    objective = Objective(Model(case))
    held, active = objective.hold(PLAIN, fixed), objective.active
    place = Linear.summing(np.flatnonzero(active), len(fixed))

    def density(xp: Namespace, estimated: Array) -> Array:
        return objective(xp, xp.apply(place, estimated) + fixed * ~active, held)

    return density


def _shear(case: Case, values: Floats, engine: str) -> Density:
    return catch_shear(Objective(Model(case)), values, taping_engine(engine))


def target_of(objective: Objective, values: Floats, engine: str) -> Target:
    """Over the estimated parameters, with the others at `values`."""
    case = objective.model.case
    return Target(partial(_density, case, values), partial(_shear, case, values, engine), engine)


def geometry_at(objective: Objective, values: Floats, engine: str) -> Geometry:
    """From the curvature at a fit, which need not be positive.

    A parameter is no wider than a uniform between its bounds, and one that is pressed against a
    bound falls away from it as an exponential does.
    """
    problem = Problem(objective, taping_engine(engine), values, Meter())
    point = problem(problem.best.x)
    scales = first_scales(problem, point)
    precision = hessian.made_positive(hessian.by_parameter(problem, point, scales), scales)
    precision += np.diag(12.0 / problem.width**2 + np.square(point.gradient))
    square = np.outer(scales, scales)
    covariance = linalg.inv(precision * square) * square
    return Geometry.around(point.x, 0.5 * (covariance + covariance.T), problem.lower, problem.upper)

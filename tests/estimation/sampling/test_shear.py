import numpy as np
import pytest

import gmacspy
from gmacspy.engines.choice import choose_engine
from gmacspy.engines.plain import PLAIN
from gmacspy.estimation.sampling.shear import catch_shear
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from tests.support import pin_values, reference_cases


@pytest.mark.parametrize("case", reference_cases("assessments/bbrkc"))
def test_the_shear_moves_f_alone_by_selectivity_alone_and_straightens_the_ridge(case):
    objective = Objective(Model(gmacspy.load_case(case)))
    values, active = pin_values(case / "admb" / "gmacs.par"), objective.active
    names = np.array(objective.model.parameters.named(np.flatnonzero(active)))
    shear, x = catch_shear(objective, values, choose_engine()), values[active]
    is_f = np.char.startswith(names, "Log_f")
    step = 0.3 * (names == "Sel_Bairdi_Fishery_Bycatch_male_base_Logistic_mean")
    added = shear(PLAIN, x + step)
    assert not added[~is_f].any()
    assert shear(PLAIN, x + step + is_f) == pytest.approx(added)

    def residuals(estimated):
        every = values.copy()
        every[active] = estimated
        return objective.evaluate(PLAIN, every).catches.residuals

    def bend(shift):
        ahead, behind = (residuals(x + s * step + shift(s * step)) for s in (1, -1))
        return np.linalg.norm(ahead + behind - 2 * residuals(x))

    assert bend(lambda moved: shear(PLAIN, x + moved)) < 0.1 * bend(lambda moved: 0.0)

from dataclasses import replace

import numpy as np
import pytest

from gmacspy.analyses.hindcast import predictions
from gmacspy.analyses.retro import peeled
from gmacspy.engines.plain import PLAIN
from gmacspy.estimation.starts import carried_over
from gmacspy.model.model import Model
from gmacspy.model.objective import Objective
from tests.model.small import Small, probe


def predicted(case, values, idle=()):
    """From a peel of one year whose estimates are these values of the whole case."""
    longer, short = Model(case), Model(peeled(case, 1))
    own = carried_over(short.parameters, [e.name for e in longer.parameters.entries], values)
    without_effect = [n for n, entry in enumerate(short.parameters.entries) if entry.name in idle]
    return list(predictions(short, longer, {"values": own, "without_effect": without_effect}))


def test_the_true_parameters_and_catches_predict_the_true_index(tmp_path):
    model = Small(sexes=2, timing=(1, 3, 2)).model(tmp_path)
    values, layout = probe(model), model.positions
    values[[layout.recruitment_deviations[9], *layout.sex_ratios.values()]] = 0.0
    truth, data = Objective(model).evaluate(PLAIN, values), model.case.data
    caught = iter(truth.catches.predicted)
    catches = tuple(tuple(replace(r, observed=next(caught)) for r in rows) for rows in data.catches)
    (found,) = (
        each
        for each in predicted(replace(model.case, data=replace(data, catches=catches)), values)
        if each.row.series == 2
    )
    assert (found.row.year, found.naive) == (2010, data.indices[-2].observed)
    assert found.predicted == pytest.approx(truth.indices.predicted[-1], rel=1e-5)


def test_a_prediction_never_sees_its_observation_even_through_an_analytic_q(tmp_path):
    model = Small(analytic=1).model(tmp_path)
    data = model.case.data
    rows = tuple(replace(row, season=2) for row in data.indices)
    tripled = tuple(replace(r, observed=r.observed * (3 if r.year == 2010 else 1)) for r in rows)
    plain, changed = (
        [
            p.predicted
            for p in predicted(replace(model.case, data=replace(data, indices=i)), probe(model))
        ]
        for i in (rows, tripled)
    )
    assert len(plain) == 2
    assert changed == pytest.approx(plain)


def test_there_is_no_prediction_from_a_parameter_that_the_peel_did_not_estimate(tmp_path):
    model = Small().model(tmp_path)
    (found,) = predicted(model.case, probe(model), idle=["Survey_q_survey_2"])
    assert np.isnan(found.predicted)

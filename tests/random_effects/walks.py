"""St. Matthew's assessment with a walk added, and data that are simulated from it."""

import math

import numpy as np

import gmacspy
from gmacspy.analyses.simulator import Simulator
from gmacspy.results.runner import Runner

REPAIRS = ["walk-misread", "walk-number"]
_PARAMETERS = {
    "M": "control.mortality[1].rate",
    "catchability": "control.indices[1].catchability.parameter",
    "selectivity": "control.gears[4].selectivity[1].parameters[1]",
}


def with_walk(folder, process, sd=0.3, **more):
    """On M, or on the trawl survey, from 1979 to 2023. `more` are other fields of the walk."""
    own = _PARAMETERS[process]
    walk = "additive" if process == "selectivity" else "exponential"  # its curve is in logarithms
    changes = {
        "control.calendar.block_groups[5]": [{"first_year": 1979, "last_year": 2023}],
        f"{own}.blocks": [],
        f"{own}.variation": {"walk": walk, "link_group": 5, "walk_sd": sd, **more},
        "control.emphasis.penalties[13]": 1,
        "control.general.random_walk_phase": 4,
    }
    return gmacspy.edit(gmacspy.load_case(folder), set=changes, repair=REPAIRS)


def to_simulate(folder, process, *others, sample_size=None):
    """With the walk as the last random effect, and compositions fitted as they are drawn."""
    changes = {"control.compositions[*].likelihood": "multinomial"}
    if sample_size:
        changes["data.compositions[*][*].sample_size"] = sample_size
    return gmacspy.edit(with_walk(folder, process), set=changes).with_random([*others, process])


def recovered_sigmas(case, pin, sigma, seeds):
    """Draw each random process anew with this SD, then data, and estimate the last one's SD."""
    runner = Runner(case)
    processes = runner.model.random_effects.processes
    truth = runner.start(pin)
    for seed in seeds:
        random = np.random.default_rng(seed)
        for process in processes:
            truth[process.deviations] = random.normal(0.0, sigma, len(process.deviations))
            truth[process.log_sigma] = math.log(sigma)
        drawn = Simulator(case, truth).draw(int(random.integers(2**31)))
        refit = Runner(drawn).refit(truth, None, hessian=False)
        yield math.exp(refit.parameters.value[processes[-1].log_sigma]), refit.status

"""How a run differs from a plain fit of its input files, which its advice must never hide."""

from collections.abc import Sequence

from gmacspy.spec.case import Case
from gmacspy.spec.random_effects import in_words
from gmacspy.spec.repairs import spelled


def departures_of(case: Case) -> list[str]:
    return departures(case.settings.peel, case.end_year, case.repairs, case.random_effects)


def departures(
    peel: int, last_year: int, repairs: Sequence[str], random_effects: Sequence[object]
) -> list[str]:
    """A sentence each for the peel, the repairs and the random effects, if the run has them."""
    sentences = []
    if peel:
        years = "year" if peel == 1 else f"{peel} years"
        sentences.append(
            f"This run is a retrospective peel: it leaves out the last {years} of data, and ends "
            f"in {last_year}."
        )
    if repairs:
        sentences.append(
            f"ADMB will not give these results, which repair defects of GMACS: {spelled(repairs)}."
        )
    if random_effects:
        sentences.append(
            "ADMB will not give these results, which are of a marginal fit with random effects: "
            f"{in_words(random_effects)}."
        )
    return sentences

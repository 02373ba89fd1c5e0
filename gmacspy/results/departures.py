"""How a run differs from a plain fit of its input files, which its advice must never hide."""

from collections.abc import Sequence

from gmacspy.spec.repairs import spelled


def departures(peel: int, last_year: int, repairs: Sequence[str]) -> list[str]:
    """A sentence for the peel and one for the repairs, if the run has them."""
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
    return sentences

"""What the commands that give advice share: the ABC's buffer, and which males are legal."""

from gmacspy.errors import InputError
from gmacspy.runs.analysis import check_option
from gmacspy.spec.case import Case

BUFFER = 0.75
"""The ABC's share of the OFL where no projection file gives one."""


def doubts_about_legal(case: Case, size: float | None, option: str) -> list[str]:
    """Refuse a legal size that no crab reach; without one, warn if the control file's look wrong.

    GMACS fits nothing to the control file's legal crab, so a wrong row there goes unnoticed.
    """
    biology, breaks = case.control.biology, case.data.dimensions.size_breaks
    if size is not None:
        if not 0 <= size <= (last := (breaks[-2] + breaks[-1]) / 2):
            raise InputError(f"no size class reaches {size:g} mm: the last is at {last:g}")
        return []
    if biology.legal[0] != biology.mature[0] and any(biology.legal[0]):
        return []
    legal = "the same as its mature ones" if any(biology.legal[0]) else "none"
    return [f"The control file's legal males are {legal}. If that is not so, give {option}."]


def checked_buffer(buffer: float | None, usual: float, warnings: list[str]) -> float:
    """The ABC's share of the OFL. One that looks like the share that is cut gets a warning."""
    if buffer is None:
        return usual
    check_option("buffer", buffer, 0, 1)
    if buffer < 0.5:
        warnings.append(
            f"The ABC is {buffer:.0%} of the OFL: the buffer is the share that is kept, as in the "
            f"projection file. For a cut of {buffer:.0%}, give {1 - buffer:g}."
        )
    return buffer

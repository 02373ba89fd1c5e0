"""Years in words."""

from collections.abc import Iterable


def year_ranges(years: Iterable[int]) -> str:
    """As in `1981-1985, 1990`."""
    held = set(years)
    firsts = sorted(year for year in held if year - 1 not in held)
    lasts = sorted(year for year in held if year + 1 not in held)
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))

"""Years in words."""

import re
from collections.abc import Iterable


def year_ranges(years: Iterable[int]) -> str:
    """As in `1981-1985, 1990`."""
    held = set(years)
    firsts = sorted(year for year in held if year - 1 not in held)
    lasts = sorted(year for year in held if year + 1 not in held)
    return ", ".join(str(a) if a == b else f"{a}-{b}" for a, b in zip(firsts, lasts, strict=True))


def names_by_years(names: Iterable[str]) -> list[str]:
    """With names that differ only in a year as one, such as `Rec_dev_est_2022-2023`."""
    years: dict[tuple[str, str], list[int]] = {}
    for name in names:
        found = re.fullmatch(r"(.*_)(\d{4})((?:_season_\d+)?)", name)
        own = years.setdefault((found[1], found[3]) if found else (name, ""), [])
        own += [int(found[2])] if found else []
    return [f"{stem}{year_ranges(own)}{tail}" for (stem, tail), own in years.items()]

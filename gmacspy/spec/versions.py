"""The GMACS versions whose files are read. They differ only in a value of `gmacs.dat`."""

from dataclasses import dataclass

from gmacspy.errors import unsupported
from gmacspy.spec.settings import Settings


@dataclass(frozen=True)
class Version:
    name: str


VERSIONS = {
    name: Version(name) for name in ("2.20.32b", "2.20.33", "2.20.33a", "2.20.34", "2.20.34a")
}


def find_version(name: str | None, settings: Settings) -> Version:
    """The version named, or the first whose `gmacs.dat` has the layout of these settings."""
    if name is None:
        return VERSIONS["2.20.32b" if settings.jitter_from_pin is None else "2.20.34"]
    if name not in VERSIONS:
        raise unsupported(f"GMACS version {name}", None, f"choose from {', '.join(VERSIONS)}")
    return VERSIONS[name]

"""The copy of a run's inputs that goes with its results, which is a case in its own right."""

from dataclasses import replace

from gmacspy.formats.cursor import Cursor
from gmacspy.formats.settings import read_settings, write_settings
from gmacspy.spec.case import Case, Source

FOLDER = "inputs"


def input_copies(case: Case, pin: Source | None) -> dict[str, bytes]:
    """The files as they were read, and a `gmacs.dat` that names these copies."""
    copies: dict[str, bytes] = {}
    names = {}
    for role, suffix in (("data", ".dat"), ("control", ".ctl"), ("projection", ".prj")):
        source = case.sources[role]
        name = "_".join(source.path.name.replace("#", "").split())
        names[role] = role + suffix if name.lower() in ("gmacs.dat", *copies) else name
        copies[names[role]] = source.content
    settings = replace(
        case.settings,
        data_file=names["data"],
        control_file=names["control"],
        projection_file=names["projection"],
        use_pin=case.settings.use_pin or pin is not None,
    )
    original = case.sources.get("settings")
    is_same = original is not None and settings == read_settings(Cursor(original))
    copies["gmacs.dat"] = (
        original.content if original and is_same else write_settings(settings).encode()
    )
    if pin:
        copies["gmacs.pin"] = pin.content
    return {f"{FOLDER}/{name}": content for name, content in copies.items()}

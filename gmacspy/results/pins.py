"""Starting values from a pin file, by place if it fits the case and by name if it does not.

ADMB reads a pin by place alone, so one from another year, peel or scenario shifts every later
value. A par file labels its values, and those labels say which of them this case shares.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from math import isclose
from os import PathLike
from pathlib import Path

import numpy as np

from gmacspy.errors import InputError
from gmacspy.formats.locate import find_named
from gmacspy.formats.pin import Pinned, read_pin
from gmacspy.formats.results import read_outputs
from gmacspy.formats.text import decode, read_source
from gmacspy.model.axes import Axes
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.model import Model
from gmacspy.model.parameters.positions import Positions
from gmacspy.model.parameters.table import Entry, Kind, Parameters
from gmacspy.results.labels import WALK_VARIANCE, admb_names, is_in_vector, report_labels
from gmacspy.spec.case import Case, Source
from gmacspy.years import names_by_years

_BY_SERIES = (Kind.MEAN_F, Kind.FEMALE_F)
_MOST_NAMED = 12
NOTE = "# Note: "
"""Begins a comment in a pin that gmacspy made from a report, to be shown when the pin is used."""


@dataclass(frozen=True)
class Start:
    values: Floats
    notes: tuple[str, ...] = ()  # what the pin did not start, and what it overrode


def pin_of(case: Case, named: str | PathLike[str] | None) -> Source | None:
    """The file that is named, or else the `gmacs.pin` that the case asks for, if it is there."""
    if named is None and case.settings.use_pin and "pin" in case.sources:
        return case.sources["pin"]  # which `edit` has carried over
    if named is None and case.settings.use_pin and "settings" in case.sources:
        beside = find_named(case.sources["settings"].path.parent, "gmacs.pin")
        named = beside if beside.is_file() else None  # ADMB too runs on without one
    return read_source(Path(named), "pin file") if named else None


def start_from(model: Model, pin: Source | None) -> Start:
    if pin is None:
        return Start(model.parameters.start)
    start = _matched(model, pin)
    lines = decode(pin).splitlines()
    notes = [line.removeprefix(NOTE) for line in lines if line.startswith(NOTE + str(pin.path))]
    return Start(model.positions.with_repairs(start.values), (*notes, *start.notes))


def _matched(model: Model, pin: Source) -> Start:
    parameters = model.parameters
    pinned = _with_variances(_in_our_labels(read_pin(pin), parameters), model)
    if _fits(pinned, parameters):
        return _by_place(pin, pinned, parameters)
    if model.case.settings.peel:
        case = replace(model.case, settings=replace(model.case.settings, peel=0))
        if _fits(pinned, whole := Positions(case, Axes(case)).parameters):
            return _peeled(pin, _by_place(pin, pinned, whole), whole, parameters)
    return _by_name(pin, pinned, parameters)


def _with_variances(pinned: list[Pinned], model: Model) -> list[Pinned]:
    """A pin gives the sigma and rho of random effects only where a fit of this case could have.

    So it needs none for walks, and it never replaces one that is held.
    """
    parameters, labels = model.parameters, admb_names(model.parameters)
    of_walks = parameters.of_kind(Kind.WALK_VARIANCE)
    own = [each for each in pinned if not each.label.startswith(WALK_VARIANCE)]
    if len(pinned) != len(parameters) and len(own) == len(parameters) - len(of_walks):
        pinned = own + [Pinned(parameters.start[n], own[-1].where, labels[n]) for n in of_walks]
    if len(pinned) == len(parameters):
        for index in model.random_effects.variances:
            entry = parameters.entries[index]
            if entry.phase <= 0 or not _is_within(entry, pinned[index].value):
                pinned[index] = pinned[index]._replace(value=entry.start)
    return pinned


def _in_our_labels(pinned: list[Pinned], parameters: Parameters) -> list[Pinned]:
    """A pin of GMACS 2.01, labelled as later versions do it.

    That version has one label for a whole list, and no placeholder for a fleet without deviations.
    """
    ours, seen = admb_names(parameters), Counter[str]()
    lists = {label.removesuffix("[1]") for label in ours if label.endswith("[1]")}
    relabelled = []
    for each in pinned:
        seen[each.label] += 1
        is_list = each.label in lists
        relabelled.append(
            each._replace(label=f"{each.label}[{seen[each.label]}]") if is_list else each
        )
    for index, (label, entry) in enumerate(zip(ours, parameters.entries, strict=True)):
        if entry.is_filler and is_in_vector(entry) and label not in seen:
            for place in [n for n, each in enumerate(relabelled) if each.label == ours[index - 1]][
                -1:
            ]:
                relabelled.insert(place + 1, Pinned(entry.start, relabelled[place].where, label))
    return pinned if len(pinned) == len(parameters) != len(relabelled) else relabelled


def _unfit(pin: Source, count: int, parameters: Parameters, reason: str) -> InputError:
    return InputError(
        f"{pin.path} holds {count} values, but this case has {len(parameters)} parameters. "
        f"{reason} A pin must be of the same years, blocks and options, or be the gmacs.par of a "
        "related model."
    )


def _family(label: str, is_vector: bool) -> str:
    """The label's group: a vector such as `log_fdev[2]`, or a list such as all `S_pars_est`."""
    return label if is_vector else label.partition("[")[0]


def _fits(pinned: list[Pinned], parameters: Parameters) -> bool:
    """Whether the pin can be read by place: it has the right count, and no labels that disagree.

    Labels count only if they are GMACS's own and none is missing.
    """
    if len(pinned) != len(parameters):
        return False
    theirs, ours = [each.label for each in pinned], admb_names(parameters)
    pairs = list(zip(ours, parameters.entries, strict=True))
    vectors = {label for label, entry in pairs if is_in_vector(entry)}
    families = [{_family(label, label in vectors) for label in each} for each in (theirs, ours)]
    is_whole = all(count == 1 or label in vectors for label, count in Counter(theirs).items())
    return theirs == ours or families[0] != families[1] or not is_whole


def _is_within(entry: Entry, value: float) -> bool:
    rounding = 1e-10 * max(abs(value), 1.0)
    return entry.lower - rounding <= value <= entry.upper + rounding


def _differs(entry: Entry, value: float) -> bool:
    """Whether the control file fixes this parameter at another value."""
    is_set = entry.phase <= 0 and entry.line is not None and not entry.is_filler
    stated = entry.start, entry.initial
    return is_set and not any(isclose(value, own, rel_tol=1e-5, abs_tol=1e-8) for own in stated)


def _overrides(pairs: Sequence[tuple[Entry, float]]) -> str:
    def shown(entry: Entry, value: float) -> str:
        return f"{np.exp(value) if entry.logged else value:.6g}"

    return listed(
        [f"{e.name} ({shown(e, value)} in the pin, {shown(e, e.start)} here)" for e, value in pairs]
    )


def listed(names: Sequence[str]) -> str:
    names = names_by_years(names)
    more = f", and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _by_place(pin: Source, pinned: list[Pinned], parameters: Parameters) -> Start:
    pairs = list(zip(parameters.entries, pinned, strict=True))
    for entry, (value, where, _) in pairs:
        if entry.phase > 0 and not _is_within(entry, value):
            bounds = f"{entry.lower:g} to {entry.upper:g}"
            raise InputError(f"{entry.name} is {value:g}, outside its bounds of {bounds}", where)
    notes = []
    if fixed := [(entry, each.value) for entry, each in pairs if _differs(entry, each.value)]:
        notes.append(
            f"As in ADMB, {pin.path} replaces values that the control file fixes: "
            f"{_overrides(fixed)}."
        )
    return Start(np.array([each.value for each in pinned]), tuple(notes))


def _peeled(pin: Source, start: Start, whole: Parameters, parameters: Parameters) -> Start:
    """The starting values of a peel, from the pin of the same case with all its years."""
    known = dict(zip(numbered(whole.named(range(len(whole)))), start.values, strict=True))
    names = numbered(parameters.named(range(len(parameters))))
    values = [known.pop(name, own) for name, own in zip(names, parameters.start, strict=True)]
    note = (
        f"{pin.path} is of the case without its peel, and was matched by name. "
        f"Not used: {listed([name for name, _ in known])}."
    )
    return Start(np.array(values), (note, *start.notes))


def numbered(names: Sequence[str]) -> list[tuple[str, int]]:
    """Each name with the count of its uses so far, which tells equal names apart."""
    seen, pairs = Counter[str](), []
    for name in names:
        seen[name] += 1
        pairs.append((name, seen[name]))
    return pairs


@lru_cache(maxsize=2)
def _reported_names(pin: Source) -> list[str] | None:
    """The real name of each value, if the `Gmacsall.out` beside the pin is of the same run."""
    with suppress(InputError, OSError):
        if find_named(pin.path.parent, "Gmacsall.out").is_file():
            table = read_outputs(pin.path.parent).par_file
            values = [each.value for each in read_pin(pin)]
            if len(table) == len(values) + 1 and np.allclose(table["value"][1:], values):
                return list(table["name"][1:])
    return None


def _real_names(pin: Source, pinned: list[Pinned]) -> list[str] | None:
    names = _reported_names(pin)
    return names if names and len(names) == len(pinned) else None


def _by_name(pin: Source, pinned: list[Pinned], parameters: Parameters) -> Start:
    entries = parameters.entries
    taken = _shared(pin, pinned, parameters)
    values, moved, kept = parameters.start.copy(), [], []
    for index, place in taken.items():
        entry, value = entries[index], pinned[place].value
        if _differs(entry, value):
            kept.append((entry, value))
        elif entry.phase > 0:
            values[index] = np.clip(value, entry.lower, entry.upper)
            if not _is_within(entry, value):
                moved.append(entry.name)
    estimated = np.flatnonzero(parameters.estimated)
    missed = [entries[index].name for index in estimated if index not in taken]
    real, used = _real_names(pin, pinned), set(taken.values())
    spare = [real[n] if real else each.label for n, each in enumerate(pinned) if n not in used]
    lists = {
        "These start from the control file": listed(missed),
        "Not used": listed([f"{n} of {s}" if n > 1 else s for s, n in Counter(spare).items()]),
        "Moved onto a bound": listed(moved),
        "Fixed as the control file has them": _overrides(kept),
    }
    note = (
        f"{pin.path} is of another year or model, and was matched by name: it starts "
        f"{len(estimated) - len(missed)} of the {len(estimated)} estimated parameters."
    )
    note += "".join(f" {heading}: {names}." for heading, names in lists.items() if names)
    if not real:
        note += (
            " No Gmacsall.out of that run lies beside it, so names were inferred from the order."
        )
    return Start(values, (note,))


def _shared(pin: Source, pinned: list[Pinned], parameters: Parameters) -> dict[int, int]:
    """For each parameter that the pin has too, the place of its value in the pin."""
    entries, labels = parameters.entries, admb_names(parameters)
    vectors = {label for label, entry in zip(labels, entries, strict=True) if is_in_vector(entry)}
    stems = {label.partition("[")[0] for label in vectors}
    ours, theirs = defaultdict(list), defaultdict(list)
    for index, label in enumerate(labels):
        ours[_family(label, label in vectors)].append(index)
    for place, each in enumerate(pinned):
        is_vector = each.label.partition("[")[0] in stems
        if not each.label:
            raise _unfit(pin, len(pinned), parameters, "It has no labels to match them by.")
        if not is_vector and place and pinned[place - 1].label == each.label:
            raise _unfit(pin, len(pinned), parameters, f"{each.label} has more than one value.")
        theirs[_family(each.label, is_vector)].append(place)
    if absent := sorted(
        {f.partition("[")[0] for f in ours}
        - {WALK_VARIANCE, *(f.partition("[")[0] for f in theirs)}
    ):
        reason = f"It has no {absent[0]}, so it is cut short or from another version of GMACS."
        raise _unfit(pin, len(pinned), parameters, reason)

    taken: dict[int, int] = {}
    real, own = _real_names(pin, pinned), report_labels(parameters)
    for family, indices in ours.items():
        places = theirs[family]
        by_name = (
            dict(zip(numbered([real[n] for n in places]), places, strict=True)) if real else {}
        )
        named = zip(indices, numbered([own[index] for index in indices]), strict=True)
        taken |= {index: by_name[name] for index, name in named if name in by_name} or {
            indices[own_place]: places[their_place]
            for own_place, their_place in _in_order(
                [entries[index] for index in indices], [pinned[n].value for n in places]
            )
        }
    stated = [index for index, entry in enumerate(entries) if entry.line]
    alike = sum(i in taken and _could_be(entries[i], pinned[taken[i]].value) for i in stated)
    if alike < 0.4 * len(stated):
        reason = f"Only {alike} of the control file's {len(stated)} parameters are found in it."
        raise _unfit(pin, len(pinned), parameters, reason)
    return taken


def _could_be(entry: Entry, value: float) -> bool:
    return _is_within(entry, value) if entry.phase > 0 else not _differs(entry, value)


def _in_order(entries: list[Entry], values: list[float]) -> list[tuple[int, int]]:
    """Pairs of places within one family, where the pin has only ADMB's labels.

    Deviations run by year and means by fleet, so they pair from the start. In a list such as
    `S_pars_est`, some run of parameters was added or removed. Each place for that run is tried
    against the bounds and the fixed values, and a pair is taken only if every likeliest place
    gives it.
    """
    shared = min(len(entries), len(values))
    if len(entries) == len(values) or is_in_vector(entries[0]) or entries[0].kind in _BY_SERIES:
        return [(place, place) for place in range(shared)]
    more, fewer = len(entries) - shared, len(values) - shared
    trials = [
        [(n, n) if n < cut else (n + more, n + fewer) for n in range(shared)]
        for cut in range(shared + 1)
    ]
    scores = [sum(_could_be(entries[a], values[b]) for a, b in pairs) for pairs in trials]
    best = [set(pairs) for pairs, score in zip(trials, scores, strict=True) if score == max(scores)]
    return sorted(set.intersection(*best))

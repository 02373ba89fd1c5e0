"""Slips in growth, weight, maturity and natural mortality."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median

from gmacspy.errors import InputError, Location
from gmacspy.formats.diagnose.tracing import Lines, Step
from gmacspy.plausibility.neighbours import doubt, rescaled
from gmacspy.spec.case import Case
from gmacspy.spec.located import Vector
from gmacspy.tables.slips import times

_SEXES = ("male", "female")
_NEIGHBOURS = 9
_USUAL_M = 0.05, 1.0


def odd_growth_data(case: Case, lines: Lines) -> Iterator[InputError]:
    """An increment is judged, as a share of size, by the crab of its sex nearest in size."""
    rows = case.data.increments
    usual_cv = median(row.cv for row in rows) if rows else 0.0
    for sex in sorted({row.sex for row in rows}):
        own = sorted((row for row in rows if row.sex == sex), key=lambda row: row.size)
        for place, row in enumerate(own):
            start = max(min(place - _NEIGHBOURS // 2, len(own) - _NEIGHBOURS), 0)
            near = own[start : start + _NEIGHBOURS]
            usual = row.size * median(each.increment / each.size for each in near)
            if row.increment > min(3 * usual, row.size) or row.increment < usual / 5:
                meant = f"{rescaled(row.increment, usual):g}"
                if abs(row.increment - row.size - usual) < 0.5 * usual:
                    meant = f"{row.increment - row.size:g}, if this is the size after the molt"
                yield doubt(
                    f"an increment of {row.increment:g} on a crab of {row.size:g} is "
                    f"{times(row.increment, usual)} that of others of its size",
                    row.where,
                    meant,
                )
            elif row.cv > 0 < usual_cv and not 0.1 < row.cv / usual_cv < 10:
                message = f"the CV of {row.cv:g} is {times(row.cv, usual_cv)} the other increments'"
                yield doubt(message, row.where, f"{rescaled(row.cv, usual_cv):g}")
    for tag in case.data.tags:
        if tag.recapture_class < tag.release_class and tag.count:
            message = "this crab was recaptured in a smaller size class than it was released in"
            yield doubt(message, tag.where, "the release first, then the recapture")


def odd_growth_matrices(case: Case, lines: Lines) -> Iterator[InputError]:
    """GMACS uses a given matrix as it stands, so a column's shortfall is crab that vanish."""
    for sex, growth in enumerate(case.control.growth):
        for period, matrix in enumerate(growth.given):
            path: tuple[Step, ...] = "control", "growth", sex, "given", period
            wrong = [size for size, column in enumerate(matrix) if abs(sum(column) - 1) > 0.02]
            if wrong and all(abs(sum(row) - 1) <= 0.02 for row in zip(*matrix, strict=True)):
                message = "the rows of this growth matrix sum to 1, but its columns don't"
                yield doubt(message, lines(*path), "a column for each size class before the molt")
                continue
            for size in wrong:
                column = matrix[size]
                cell, meant = _mistyped(column)
                first, last = lines(*path, size, 0), lines(*path, size, len(column) - 1)
                fate = "vanish" if sum(column) < 1 else "multiply"
                yield doubt(
                    f"column {size + 1} of the growth matrix{_between(first, last)} sums to "
                    f"{sum(column):.2g}, so crab {fate} at each molt",
                    lines(*path, size, size if cell is None else cell),
                    meant,
                )


def _between(first: Location | None, last: Location | None) -> str:
    return f" (lines {first.line} to {last.line})" if first and last and first != last else ""


def _mistyped(column: Vector) -> tuple[int | None, str]:
    """The cell whose decimal point, if moved, makes the column sum to 1."""
    for cell, value in enumerate(column):
        for factor in (10, 0.1, 100, 0.01):
            if abs(sum(column) + (factor - 1) * value - 1) < 0.005:
                return cell, f"{factor * value:.6g} for {value:g}"
    return None, "a column that sums to 1"


def odd_weights(case: Case, lines: Lines) -> Iterator[InputError]:
    """Each row by size; then against the other years of its sex, or else against the other sex."""
    biology, dimensions = case.control.biology, case.data.dimensions
    middles = [(low + high) / 2 for low, high in pairwise(dimensions.size_breaks)]
    field = "weights" if biology.weights else "allometry"
    for number, (_, power) in enumerate(biology.allometry):
        if not 2 <= power <= 4:
            where = lines("control", "biology", field, number)
            yield doubt(f"weight goes with size to the power {power:g}", where, "a power near 3")
            return
    table = biology.weights or tuple(
        tuple(a * size**b for size in middles) for a, b in biology.allometry
    )
    years = len(table) // (dimensions.sexes * dimensions.maturities)
    size = years if years > 1 else len(table)
    for start in range(0, len(table), size):
        own = table[start : start + size]
        for number, row in enumerate(own, start):
            others = [each for n, each in enumerate(own, start) if n != number] or [row]
            usual = [median(column) for column in zip(*others, strict=True)]
            if slip := _uneven(row, middles) or _unlike(row, usual, 1.8 if years > 1 else 5):
                yield doubt(slip[0], lines("control", "biology", field, number), slip[1])


def _unlike(row: Vector, usual: Sequence[float], least: float) -> tuple[str, str] | None:
    pairs = [(size, w, u) for size, (w, u) in enumerate(zip(row, usual, strict=True), 1) if u]
    far = [(size, w, u) for size, w, u in pairs if not 1 / least < w / u < least]
    if not far or (least > 2 and 2 * len(far) < len(pairs)):  # a sex may lack the largest classes
        return None
    size, weight, other = far[0]
    if not weight:
        return f"the weight of class {size} is 0", f"about {other:.3g}"
    if len(far) == len(pairs):
        return f"these weights are {times(weight, other)} those of the other rows", "the same units"
    message = f"the weight of class {size} is {times(weight, other)} that in the other rows"
    return message, f"about {other:.3g}"


def _uneven(row: Vector, sizes: Sequence[float]) -> tuple[str, str] | None:
    """Weight goes with about the cube of size, though the last class may hold far larger crab."""
    for size, (small, large) in enumerate(pairwise(row), 1):
        cubed = (sizes[size] / sizes[size - 1]) ** 3
        if small and large and not 0.7 < large / small < 3 * cubed:
            message = (
                f"the weight of class {size + 1} is {times(large, small)} that of class {size}"
            )
            return message, "weights that rise steadily with size"
    return None


def odd_shares(case: Case, lines: Lines) -> Iterator[InputError]:
    """Maturity, legal status and molt probabilities are shares. The first two rise with size."""
    control, classes = case.control, case.data.dimensions.classes_by_sex
    for field in ("mature", "legal"):
        for sex, row in enumerate(getattr(control.biology, field)):
            name, own = f"the proportion {field} of {_SEXES[sex]}s", row[: classes[sex]]
            falls = [size for size, (a, b) in enumerate(pairwise(own), 2) if b < a - 0.5]
            if max(own) > 1.001:
                message, meant = f"{name} reaches {max(own):g}", "shares from 0 to 1"
            elif falls:
                message, meant = f"{name} falls at class {falls[0]}", "shares that rise with size"
            elif not sex and field == "mature" and not any(own):
                message, meant = f"{name} is 0 at every size", "1 for the classes that count in MMB"
            else:
                continue
            yield doubt(message, lines("control", "biology", field, sex), meant)
    for sex, growth in enumerate(control.growth):
        for field in ("molting", "maturing"):
            form = getattr(growth, field)
            for period, row in enumerate(form.given if form else ()):
                if odd := [value for value in row if not 0 <= value <= 1.001]:
                    where = lines("control", "growth", sex, field, "given", period)
                    message = f"a probability of {field} is {odd[0]:g}"
                    yield doubt(message, where, "shares from 0 to 1")


def odd_natural_mortality(case: Case, lines: Lines) -> Iterator[InputError]:
    for state in case.control.mortality:
        line = state.rate.base if state.rate and not state.relative_to else None
        if (
            line
            and line.phase <= 0 < line.initial
            and not _USUAL_M[0] <= line.initial <= _USUAL_M[1]
        ):
            message = f"natural mortality is fixed at {line.initial:g} a year"
            yield doubt(message, line.where, f"{rescaled(line.initial, 0.25):g}")

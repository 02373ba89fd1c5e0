"""The files that ADMB itself writes: par, bar, std, cor, `gradient.dat` and the Hessian's."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import groupby
from typing import Any

import numpy as np
from scipy import linalg
from threadpoolctl import threadpool_limits

from gmacspy.errors import InputError
from gmacspy.estimation.covariance import SINGULAR, Curvature
from gmacspy.model.indexing.arrays import Floats
from gmacspy.model.parameters.table import Kind, Parameters
from gmacspy.output.blocks import render, spaced
from gmacspy.output.report import BARRIER, Reported
from gmacspy.results.labels import admb_names, is_in_vector
from gmacspy.results.results import Results, run_of
from gmacspy.results.run import Run
from gmacspy.spec.case import Source
from gmacspy.tables.writing import Content

_ROWS_AT_ONCE = 128  # of a product of matrices
_CELLS_AT_ONCE = 100_000  # that are turned into text
_STEPS = 10_000  # of a correlation that is printed to four decimals
_SINE_FORM = 0
_ESTIMATES_FOLLOW = -987


def par_file(
    parameters: Parameters,
    values: Floats,
    objective: float,
    gradient: float,
    names: list[str] | None = None,
) -> str:
    """`names` are for a version that calls ADMB's vectors otherwise."""
    lines = [
        f"# Number of parameters = {parameters.estimated.sum()} Objective function value = "
        f"{objective:#.15g}  Maximum gradient component = {abs(gradient):#.15g}"
    ]
    names = names or admb_names(parameters)
    for name, members in groupby(range(len(names)), key=names.__getitem__):
        indices = list(members)
        text = " ".join(f"{values[index]:#.12g}" for index in indices)
        is_vector = is_in_vector(parameters.entries[indices[0]])
        lines += [f"# {name}:", f" {text}" if is_vector else text]
    return render(lines)


def par_of(results: Results, names: list[str] | None = None) -> str:
    parameters, values = run_of(results).model.parameters, results.parameters.value
    return par_file(parameters, values, results.objective, results.largest_gradient, names)


def bar_file(values: Floats) -> bytes:
    """The values of `gmacs.par` to the last bit, with nothing between them."""
    return values.astype("<f8").tobytes()


def pin_from_bar(source: Source) -> Source:
    """The same values as a pin file has them."""
    values = np.frombuffer(source.content[: len(source.content) // 8 * 8], "<f8")
    if len(source.content) % 8 or not values.size or not np.isfinite(values).all():
        raise InputError(f"{source.path} is not a .bar file; give a par or pin file with -ainp")
    return Source(source.path, render(map(repr, values.tolist())).encode())


def gradient_file(run: Run, names: list[str] | None = None) -> str:
    """An element of a vector is numbered from 1, or by its year."""
    parameters, estimate = run.model.parameters, run.estimate
    gradient = estimate.gradient.copy()
    gradient[estimate.on_bounds] = 0.0
    first_year = run.model.case.control.general.first_deviation_year
    lines, names = ["ParName   Value   Gradient"], names or admb_names(parameters)
    for name, members in groupby(np.flatnonzero(parameters.estimated), key=names.__getitem__):
        for place, index in enumerate(members):
            entry = parameters.entries[index]
            by_year = entry.kind in (Kind.RECRUITMENT_DEVIATION, Kind.SEX_RATIO)
            number = place + (first_year if by_year else 1)
            element = f"({number})" if is_in_vector(entry) else ""
            lines.append(f"{name}{element} {estimate.values[index]:12g} {gradient[index]:12g}")
    return render(lines)


def _listing(reported: Reported) -> tuple[int, list[str], Floats]:
    """The width of the names, the lines of `gmacs.std`, and the errors that they give."""
    names, parts = reported.listed
    values = np.concatenate([rows.values for rows in parts])
    errors = np.concatenate([reported.errors(rows) for rows in parts])
    width = max(map(len, names))
    lines = [
        f"{number:6d}   {name:{width}} {value:11.4e} {error:10.4e}"
        for number, (name, value, error) in enumerate(zip(names, values, errors, strict=True), 1)
    ]
    return width, lines, errors


def std_file(reported: Reported) -> str:
    width, lines, _ = _listing(reported)
    return render([f" index   {'name':{width}}  value      std.dev", *lines])


def cor_file(reported: Reported, log_determinant: float) -> Callable[[], Iterator[bytes]]:
    """A function that gives the file a few lines at a time: for a long history it is huge."""

    def chunks() -> Iterator[bytes]:
        width, lines, errors = _listing(reported)
        errors[errors == 0] = np.inf
        numbers = "".join(f"{number:8d}" for number in range(1, len(lines) + 1))
        header = [
            f" The logarithm of the determinant of the hessian = {log_determinant:g}",
            f" index   {'name':{width}}   value      std.dev{numbers}   ",
        ]
        yield render(header).encode()
        start = 0
        for block in _covariance_blocks(reported):
            end = start + len(block)
            correlations = block[:, :end] / np.outer(errors[start:end], errors[:end])
            np.fill_diagonal(correlations[:, start:], 1.0)
            texts = enumerate(_up_to_diagonal(correlations, start), start)
            yield b"".join(b"%s %s\n" % (lines[line].encode(), text) for line, text in texts)
            start = end

    return chunks


def _covariance_blocks(reported: Reported) -> Iterator[Floats]:
    """The covariances of all that is listed, some rows at a time and as far as the diagonal."""
    parts = reported.listed[1]
    for number, rows in enumerate(parts, 1):
        for start in range(0, len(rows.values), _ROWS_AT_ONCE):
            with_parameters = rows.times(reported.covariance, slice(start, start + _ROWS_AT_ONCE))
            block = np.hstack([other.times(with_parameters.T).T for other in parts[:number]])
            yield from np.array_split(block, min(1 + block.size // _CELLS_AT_ONCE, len(block)))


@cache
def _correlation_texts() -> Any:
    """The texts of 0.0000 to 1.0000, and then of -0.0000 to -1.0000. Each is 8 bytes long."""
    sizes = np.arange(_STEPS + 1) / _STEPS
    return np.frombuffer(spaced([sizes, -sizes], 4, 7).encode(), "V8")


def _up_to_diagonal(correlations: Floats, first: int) -> Iterator[bytes]:
    """The text of each row, from row `first` of the whole matrix on.

    To look a number's text up is several times faster than to format it.
    """
    steps = np.rint(np.abs(correlations) * _STEPS)
    is_in_table = steps <= _STEPS  # not NaN, nor beyond 1 by rounding
    places = np.where(is_in_table, steps, 0).astype(np.intp)
    texts = _correlation_texts()[places + (_STEPS + 1) * np.signbit(correlations)]
    for row, end in enumerate(range(first + 1, first + 1 + len(correlations))):
        if is_in_table[row, :end].all():
            yield texts[row, :end].tobytes()
        else:
            yield spaced(correlations[row, :end], 4, 7).encode()


def _internal(run: Run, curvature: Curvature) -> tuple[Floats, Floats]:
    """The Hessian by x, and the scales.

    A parameter that was held out gets the curvature that ADMB's barrier would leave it with.
    """
    parameters, estimate = run.model.parameters, run.estimate
    kept = parameters.estimated
    lower, upper, values = parameters.lower[kept], parameters.upper[kept], estimate.values[kept]
    width, places = upper - lower, np.flatnonzero(kept)
    room = np.maximum((values - lower) * (upper - values), 1e-16 * width**2)
    scales = np.pi / 2 * np.sqrt(room)
    pressing = np.isin(places, estimate.on_bounds) * np.abs(estimate.gradient[kept]) * width / 4
    idle = np.isin(places, estimate.without_effect) * BARRIER / width / 2
    hessian = curvature.hessian * scales
    hessian *= scales[:, None]
    hessian.flat[:: len(scales) + 1] += np.pi**2 * (pressing + idle)
    return hessian, scales


def _binary(*parts: int | Floats) -> Iterator[bytes]:
    """Whole numbers and arrays as ADMB stores them. A matrix comes a row at a time."""
    for part in parts:
        if isinstance(part, int):
            yield np.array(part, "<i4").tobytes()
        else:
            yield from (row.astype("<f8").tobytes() for row in np.atleast_2d(part))


def hessian_files(run: Run, curvature: Curvature) -> dict[str, Content]:
    """`admodel.hes`, `gmacs.eva` and, if the Hessian is positive definite, `admodel.cov`.

    They are on the scale of ADMB's x, where value = lower + range * (1 + sin(pi x / 2)) / 2. The
    binary files hold the count of parameters, a matrix, a flag for this form, and d value / d x.
    Each matrix is made as its file is written, so that only one is in memory at a time.
    """
    values = run.estimate.values[run.model.parameters.estimated]

    def hes_file() -> Iterator[bytes]:
        hessian, scales = _internal(run, curvature)
        return _binary(len(scales), hessian, _SINE_FORM, scales, _ESTIMATES_FOLLOW, values)

    def cov_file() -> Iterator[bytes]:
        hessian, scales = _internal(run, curvature)
        with threadpool_limits(1):
            covariance = _inverse(hessian, is_singular=len(curvature.flat) > 0)
        return _binary(len(scales), covariance, _SINE_FORM, scales)

    eigenvalues = linalg.eigvalsh(
        _internal(run, curvature)[0].T, overwrite_a=True, check_finite=False, driver="evd"
    )
    listed = "".join(f" {value:#.10g}" for value in eigenvalues)
    files: dict[str, Content] = {
        "admodel.hes": hes_file,
        "gmacs.eva": render(f"{label:>13}\t{listed}" for label in ("unsorted:", "sorted:")),
    }
    if curvature.is_sound:
        files["admodel.cov"] = cov_file
    return files


def _inverse(hessian: Floats, *, is_singular: bool) -> Floats:
    """A symmetric inverse, which leaves out any flat direction. `hessian` is written over."""
    roots = np.sqrt(hessian.diagonal())
    hessian /= roots
    hessian /= roots[:, None]
    if is_singular:
        inverse = np.linalg.pinv(hessian, SINGULAR, hermitian=True)
    else:
        factors, pivots = linalg.lu_factor(hessian.T, overwrite_a=True, check_finite=False)
        inverse = linalg.lapack.dgetri(factors, pivots, 64 * len(roots), overwrite_lu=True)[0]
    inverse /= roots
    inverse /= roots[:, None]
    for row in range(len(roots)):  # in place, to save memory
        inverse[row, :row] = inverse[:row, row] = 0.5 * (inverse[row, :row] + inverse[:row, row])
    return inverse.T

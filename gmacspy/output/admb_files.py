"""The files that ADMB itself writes: par, bar, std, cor, `gradient.dat` and the Hessian's."""

import io
from itertools import groupby

import numpy as np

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
        lines += [f"# {name}:", " " * is_in_vector(parameters.entries[indices[0]]) + text]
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
            element = f"({place + (first_year if by_year else 1)})" * is_in_vector(entry)
            lines.append(f"{name}{element} {estimate.values[index]:12g} {gradient[index]:12g}")
    return render(lines)


def _listing(reported: Reported) -> tuple[int, list[str]]:
    names, rows = reported.listed
    width = max(map(len, names))
    table = zip(names, rows.values, reported.errors(rows), strict=True)
    return width, [
        f"{number:6d}   {name:{width}} {value:11.4e} {error:10.4e}"
        for number, (name, value, error) in enumerate(table, 1)
    ]


def std_file(reported: Reported) -> str:
    width, lines = _listing(reported)
    return render([f" index   {'name':{width}}  value      std.dev", *lines])


def cor_file(reported: Reported, log_determinant: float) -> bytes:
    """A few rows at a time: for a long history, the whole matrix would take gigabytes."""
    width, lines = _listing(reported)
    rows, file = reported.listed[1], io.BytesIO()
    errors = reported.errors(rows)
    errors[errors == 0] = np.inf
    numbers = "".join(f"{number:8d}" for number in range(1, len(lines) + 1))
    header = [
        f" The logarithm of the determinant of the hessian = {log_determinant:g}",
        f" index   {'name':{width}}   value      std.dev{numbers}   ",
    ]
    file.write(render(header).encode())
    for start in range(0, len(lines), 256):
        end = start + 256
        block = rows.jacobian[start:end] @ reported.covariance @ rows.jacobian[:end].T
        for n, row in enumerate(block / np.outer(errors[start:end], errors[:end]), start):
            row[n] = 1.0
            file.write(render([f"{lines[n]} {spaced(row[: n + 1], 4, 7)}"]).encode())
    return file.getvalue()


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
    held = np.diag(np.pi**2 * (pressing + idle))
    return curvature.hessian * np.outer(scales, scales) + held, scales


def _binary(*parts: int | Floats) -> bytes:
    return b"".join(
        np.asarray(part, dtype="<i4" if isinstance(part, int) else "<f8").tobytes()
        for part in parts
    )


def hessian_files(run: Run, curvature: Curvature) -> dict[str, str | bytes]:
    """`admodel.hes`, `gmacs.eva` and, if the Hessian is positive definite, `admodel.cov`.

    They are on the scale of ADMB's x, where value = lower + range * (1 + sin(pi x / 2)) / 2. The
    binary files hold the count of parameters, a matrix, a flag for this form, and d value / d x.
    """
    hessian, scales = _internal(run, curvature)
    count, values = len(scales), run.estimate.values[run.model.parameters.estimated]
    eigenvalues = "".join(f" {value:#.10g}" for value in np.linalg.eigvalsh(hessian))
    files: dict[str, str | bytes] = {
        "admodel.hes": _binary(count, hessian, _SINE_FORM, scales, _ESTIMATES_FOLLOW, values),
        "gmacs.eva": render(f"{label:>13}\t{eigenvalues}" for label in ("unsorted:", "sorted:")),
    }
    if curvature.is_sound:
        roots = np.outer(*[np.sqrt(hessian.diagonal())] * 2)
        hessian /= roots
        if len(curvature.flat):
            covariance = np.linalg.pinv(hessian, SINGULAR, hermitian=True) / roots
        else:
            covariance = np.linalg.inv(hessian) / roots
        files["admodel.cov"] = _binary(count, (covariance + covariance.T) / 2, _SINE_FORM, scales)
    return files

"""The files that ADMB itself writes: `gmacs.par`, `gmacs.std` and `gmacs.cor`."""

from itertools import groupby

import numpy as np

from gmacspy.model.arrays import Floats
from gmacspy.model.parameters import Parameters
from gmacspy.output.blocks import render, spaced
from gmacspy.output.labels import admb_names, is_in_vector
from gmacspy.output.reported import Reported


def par_file(parameters: Parameters, values: Floats, objective: float, gradient: float) -> str:
    lines = [
        f"# Number of parameters = {parameters.estimated.sum()} Objective function value = "
        f"{objective:#.15g}  Maximum gradient component = {abs(gradient):#.15g}"
    ]
    names = admb_names(parameters)
    for name, members in groupby(range(len(names)), key=names.__getitem__):
        indices = list(members)
        text = " ".join(f"{values[index]:#.12g}" for index in indices)
        lines += [f"# {name}:", " " * is_in_vector(parameters.entries[indices[0]]) + text]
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


def cor_file(reported: Reported, log_determinant: float) -> str:
    width, lines = _listing(reported)
    jacobian = reported.listed[1].jacobian
    covariance = jacobian @ reported.covariance @ jacobian.T
    errors = np.sqrt(np.maximum(covariance.diagonal(), 0.0))
    errors[errors == 0] = np.inf
    correlation = covariance / np.outer(errors, errors)
    np.fill_diagonal(correlation, 1.0)
    numbers = "".join(f"{number:8d}" for number in range(1, len(lines) + 1))
    return render(
        [
            f" The logarithm of the determinant of the hessian = {log_determinant:g}",
            f" index   {'name':{width}}   value      std.dev{numbers}   ",
            *(f"{line} {spaced(correlation[n, : n + 1], 4, 7)}" for n, line in enumerate(lines)),
        ]
    )

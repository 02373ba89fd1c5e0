"""The terms of a CPUE model, from R's formula notation to columns of a design matrix.

A bare column is a factor, unless it holds fractions. `ns(x, df)`, `s(x)`, `poly(x, degree)`,
`linear(x)` and `log(x)` take a column as numbers, `factor(x)` as levels, `a:b` is an interaction,
and `(1|g)` is a random intercept. Nothing in a formula is run as code.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from formulaic import Formula, model_matrix
from formulaic.errors import FormulaicError
from scipy import sparse
from scipy.interpolate import BSpline

from gmacspy.errors import InputError
from gmacspy.preparation.options import Names, several
from gmacspy.tables.csv_table import CsvTable

_KINDS = {"factor": "factor", "C": "factor", "as.factor": "factor", "I": "linear"}
_KINDS |= {kind: kind for kind in ("ns", "poly", "linear", "log")}
_CALL = re.compile(
    r"([\w.]+)\(\s*(?:`([^`]+)`|([\w.]+))\s*(?:,\s*(?:(?:df|degree)\s*=)?\s*(\d+))?\)"
)
_SMOOTH = re.compile(r"s\(\s*(?:`([^`]+)`|([\w.]+))\s*(?:,\s*k\s*=\s*(\d+))?\)")
_SMOOTH_K = 10
"""As in mgcv, s(x) has at most k - 1 degrees of freedom."""
_RANDOM = re.compile(r"\(\s*1\s*\|([^()]*)\)")
_MOST_DF = 50
_MOST_COLUMNS = 2000


@dataclass(frozen=True)
class Variable:
    """A column of the records, and how a term uses it. A `kind` of "" is yet to be settled."""

    column: str
    kind: str = "factor"
    df: int = 0  # for s(x), the most that it may have

    @property
    def name(self) -> str:
        if self.kind in ("", "factor"):
            return self.column
        if self.df and self.kind != "s":
            return f"{self.kind}({self.column},{self.df})"
        return f"{self.kind}({self.column})"

    @property
    def key(self) -> str:
        """Its column in the frame of pots."""
        return f"{'level' if self.kind == 'factor' else 'value'} of {self.column}"


@dataclass(frozen=True)
class GlmTerm:
    variables: tuple[Variable, ...]

    @property
    def name(self) -> str:
        return ":".join(variable.name for variable in self.variables)

    @property
    def is_factor(self) -> bool:
        return all(variable.kind == "factor" for variable in self.variables)


def factors(*columns: str) -> GlmTerm:
    return GlmTerm(tuple(map(Variable, columns)))


def spelt(terms: Sequence[GlmTerm]) -> str:
    return " + ".join(term.name for term in terms)


def parse(formulas: Names) -> tuple[list[GlmTerm], list[GlmTerm]]:
    """The fixed terms and the random intercepts."""
    text = " + ".join(filter(str.strip, several(formulas)))
    random = parse_groups(_RANDOM.findall(text))
    fixed = _RANDOM.sub("1", text).strip()
    if "~" in fixed or "|" in fixed:
        raise InputError(
            f"can't use the terms {text!r}: give the right of the formula only, and random effects "
            "as intercepts, such as (1|block)"
        )
    try:
        parsed = list(Formula(fixed.replace("as.factor(", "factor("), _ordering="none"))
    except (FormulaicError, SyntaxError) as error:
        cause = str(error).splitlines()[0].rstrip(".") if isinstance(error, FormulaicError) else ""
        raise InputError(
            f"can't read the terms {text!r}{f' ({cause})' if cause else ''}. Write them like "
            '"month + block + ns(depth,4)", with a name that has a space in `backticks`'
        ) from None
    products = [[_variable(f.expr) for f in term.factors if f.expr != "1"] for term in parsed]
    if [] not in products:
        raise InputError(f"can't use the terms {text!r}: the intercept can't be removed")
    return [GlmTerm(tuple(variables)) for variables in products if variables], random


def parse_groups(groups: Names) -> list[GlmTerm]:
    """Groups of random intercepts: `block/string` is block, and string within block."""
    terms = []
    for group in (part for each in several(groups) for part in re.split("[,+]", each)):
        columns: list[str] = []
        for level in group.split("/"):
            columns += [name.strip(" `") for name in level.split(":")]
            terms.append(factors(*columns))
    return terms


def _variable(expression: str) -> Variable:
    if not re.match(r"[\w.]+\(", expression):
        return Variable(expression, "")
    if smooth := _SMOOTH.fullmatch(expression):
        most_df = int(smooth[3] or _SMOOTH_K) - 1
        if 1 <= most_df <= _MOST_DF:
            return Variable(smooth[1] or smooth[2], "s", most_df)
    elif (call := _CALL.fullmatch(expression)) and call[1] in _KINDS:
        kind, df = _KINDS[call[1]], int(call[4] or 0)
        takes_df = kind in ("ns", "poly")
        if (1 <= df <= _MOST_DF) if takes_df else df == 0:
            return Variable(call[2] or call[3], kind, df)
    if expression.startswith("offset"):
        raise InputError(f"can't use the term {expression}: give effort with --effort")
    raise InputError(
        f"can't use the term {expression}: a term is a column x, factor(x), linear(x), log(x), "
        f"poly(x,degree), s(x), s(x,k=N) or ns(x,df), with df from 1 to {_MOST_DF}"
    )


def settled(
    terms: Sequence[GlmTerm], table: CsvTable, recoded: Sequence[str] = ()
) -> list[GlmTerm]:
    """The terms with the file's own names, and with each bare column a factor or a line."""

    def settle(variable: Variable) -> Variable:
        column, kind = table.columns[table.position(variable.column)], variable.kind
        if not kind:
            labels = set(table.labels(column, missing=True, alike=True)) - {""}
            fractions = sum(bool(re.fullmatch(r"-?\d+[.,]\d+", label)) for label in labels)
            kind = "linear" if fractions > len(labels) / 4 and column not in recoded else "factor"
        return replace(variable, column=column, kind=kind)

    unique: dict[frozenset[Variable], GlmTerm] = {}
    for term in terms:
        variables = tuple(dict.fromkeys(map(settle, term.variables)))
        unique.setdefault(frozenset(variables), GlmTerm(variables))
    return list(unique.values())


def knots_of(x: np.ndarray, df: int) -> np.ndarray | None:
    """The df + 1 equal quantiles, or None if any are tied."""
    knots = np.quantile(x, np.linspace(0, 1, df + 1))
    return knots if (np.diff(knots) > 1e-12 * np.ptp(knots)).all() else None


def natural_spline(x: np.ndarray, knots: np.ndarray) -> np.ndarray:
    """R's basis: the cubic B-splines but the first, turned to have no curvature at either end."""
    padded = np.r_[[knots[0]] * 3, knots, [knots[-1]] * 3]
    splines = BSpline(padded, np.eye(len(knots) + 2)[:, 1:], 3)
    rotation = np.linalg.qr(splines(knots[[0, -1]], nu=2).T, mode="complete")[0]
    return splines(x) @ rotation[:, 2:]


def columns_of(term: GlmTerm, pots: pd.DataFrame) -> tuple[list[str], sparse.csc_array]:
    """The names and the values of a term's columns. A lone factor's first level has none."""
    pieces, labels = [], []
    data = {}
    context: dict[str, object] = {"ns": natural_spline}
    for number, variable in enumerate(term.variables):
        name, values = f"v{number}", pots[variable.key]
        data[name] = values
        if variable.kind == "factor":
            labels.append([f"{variable.column}{level}" for level in values.cat.categories])
            data[name] = pd.Categorical.from_codes(values.cat.codes, range(len(labels[-1])))
            pieces.append(name)
            continue
        labels.append([f"{variable.name}{n + 1}" for n in range(variable.df)] or [variable.name])
        if variable.kind == "ns":
            if (knots := knots_of(values.to_numpy(), variable.df)) is None:
                raise InputError(
                    f"{variable.name} has tied knots, as {variable.column} takes too few different "
                    "values; lower its df, or make it a factor"
                )
            context[f"knots{number}"] = knots
        if variable.kind == "poly" and values.nunique() <= variable.df:
            raise InputError(f"{variable.name} needs more different values of {variable.column}")
        calls = {"ns": f"ns({name}, knots{number})", "poly": f"poly({name}, {variable.df})"}
        pieces.append((calls | {"log": f"log({name})", "linear": name})[variable.kind])
    if (count := int(np.prod([len(each) for each in labels]))) > _MOST_COLUMNS:
        raise InputError(
            f"{term.name} has {count:,} coefficients. If it is a measure, write it as ns(x,df); "
            "if it groups pots, give it to --random"
        )
    frame = pd.DataFrame(data, index=pots.index)
    matrix = model_matrix(
        "0 + " + ":".join(pieces), frame, context=context, ensure_full_rank=False, output="sparse"
    )
    names = labels[0]
    for later in labels[1:]:
        names = [f"{first}:{name}" for name in later for first in names]
    skipped = 1 if term.is_factor and len(labels) == 1 else 0
    return names[skipped:], sparse.csc_array(matrix.__wrapped__, dtype=float)[:, skipped:]

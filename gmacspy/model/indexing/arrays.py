"""What the model needs from an engine, and the constant operators that it hands to one."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

Array = Any  # a NumPy array, or an engine's traced stand-in for one
Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.intp]
Mask = NDArray[np.bool_]
Key = TypeVar("Key", bound=Hashable)


class Gather:
    """Rows of an array, picked by an index of any shape."""

    def __init__(self, index: ArrayLike) -> None:
        self.index = np.asarray(index, dtype=np.intp)
        self.flat = self.index.ravel()
        self._scatters: dict[int, sparse.csr_array] = {}

    def scatter(self, rows: int) -> sparse.csr_array:
        """The adjoint, which adds each picked row back to where it came from."""
        if rows not in self._scatters:
            count = self.flat.size
            entries = np.ones(count), (self.flat, np.arange(count))
            self._scatters[rows] = sparse.csr_array(entries, shape=(rows, count))
        return self._scatters[rows]


class Linear:
    """A constant sparse matrix, applied to the first axis of a vector or a matrix."""

    def __init__(self, matrix: Any) -> None:
        self.matrix = sparse.csr_array(matrix)

    @classmethod
    def of(cls, rows: Sequence[Iterable[tuple[int, float]]], columns: int) -> "Linear":
        """From the (column, weight) pairs of each row."""
        entries = [(i, *pair) for i, row in enumerate(rows) for pair in row]
        table = np.array(entries, dtype=float).reshape(-1, 3)
        return cls.at(table[:, 0], table[:, 1], table[:, 2], (len(rows), columns))

    @classmethod
    def at(
        cls, rows: ArrayLike, columns: ArrayLike, weights: ArrayLike, shape: tuple[int, int]
    ) -> "Linear":
        """From positions and weights, broadcast together. Weights at one position add up."""
        i, j, w = (each.ravel() for each in np.broadcast_arrays(rows, columns, weights))
        entries = w.astype(float), (i.astype(np.intp), j.astype(np.intp))
        matrix = sparse.csr_array(entries, shape=shape)
        matrix.eliminate_zeros()
        return cls(matrix)

    @classmethod
    def summing(cls, into: ArrayLike, rows: int, weights: ArrayLike = 1.0) -> "Linear":
        """Adds each element, times its weight, into the row named for it."""
        count = np.size(into)
        return cls.at(into, np.arange(count), weights, (rows, count))

    @cached_property
    def transposed(self) -> sparse.csr_array:
        return sparse.csr_array(self.matrix.T)


class Registry(Generic[Key]):
    """Numbers distinct things in the order they are asked for, so that each is computed once."""

    def __init__(self) -> None:
        self._numbers: dict[Key, int] = {}

    def __call__(self, key: Key) -> int:
        return self._numbers.setdefault(key, len(self._numbers))

    def __len__(self) -> int:
        return len(self._numbers)

    @property
    def keys(self) -> list[Key]:
        return list(self._numbers)


class Namespace(Protocol):
    """NumPy's functions, as an engine traces them, and the primitives that differ by engine."""

    def __getattr__(self, name: str) -> Any: ...

    def gather(self, x: Array, rows: Gather) -> Array: ...

    def apply(self, linear: Linear, x: Array) -> Array: ...

    def recur(self, survival: Array, added: Array, matrices: Array, which: Integers) -> Array:
        """All x[t] = (x[t - 1] * survival[t] + added[t]) @ matrices[which[t]], from zeros.

        `survival`, `added` and the result are (year, sex, state); `matrices` is
        (pattern, sex, state, state).
        """

    def gammaln(self, x: Array) -> Array: ...

    def gammainc(self, shape: Array, x: Array) -> Array:
        """The gamma distribution function with unit scale."""

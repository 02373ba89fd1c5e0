"""The small stock in the layout of GMACS 2.01.M.10, which has no block groups."""

from dataclasses import dataclass

from tests.model.small import Small, text


def row(value, phase=1, bounds=None):
    """Seven columns, with the phase before a uniform prior."""
    bounds = bounds or sorted((value / 10, value * 10))
    return text(value, bounds, phase, 0, bounds)


@dataclass
class Early(Small):
    version: str = "2.01.M.10"
    molt: tuple = (2, 120.0, 0.2)  # the type, then its values
    mortality: str = "0 {relative} 1 0.3 {none} 0 0"
    pot: tuple = (2, 95.0, 8.0)

    def data(self, layout):
        lines = super().data(layout)
        return [*lines[: -2 * 10 - 1], 0]

    def _curves(self):
        def rows(fleet, values, years="2001 2010"):
            return [
                text(fleet, 1, n, 0, value, value / 10, value * 10, "0 0 1 1", years, [0] * 6)
                for n, value in enumerate(values, 1)
            ]

        def by_sex(*values):
            return [text(values)] * self.sexes

        return [
            *("1 1 2  0 0 0", *by_sex(self.pot[0], 2, 2), "0 0 0", *by_sex(0, 0, 0)),
            *("1 1 1  0 0 0", *by_sex(2, 6, 6), *by_sex(1, 0, 0), *by_sex(0, 0, 0), "1 0 1"),
            *(rows(1, self.pot[1:]) + rows(2, (80.0, 9.0))),
            *(rows(3, (80.0, 9.0), "2001 2005") + rows(3, (85.0, 7.0), "2006 2010")),
            *(rows(-1, (100.0, 4.0)) + rows(-2, (1.0,)) + rows(-3, (1.0,))),
            "1  1 1 2004 0.2 0 1 1  -1",
        ]

    def control(self, layout):
        sexes, signed = self.sexes, row(0.05, bounds=(-1, 1))
        cells = sexes * self.shells * self.maturities * self.classes
        leading = [row(0.2), *[signed] * (sexes - 1), row(5.0, -1), row(6.5), row(5.2), row(80.0)]
        leading += [row(1.2), *[signed] * (2 * sexes - 2), row(-0.5, -1), row(0.7, -1)]
        leading += [row(0.2, -1), *[signed] * (cells - 1)]
        forms = dict(relative="1" * (sexes - 1), none=text([0] * sexes))
        return [
            *(len(leading), *leading, 1, *["1e-6 3"] * (sexes * self.maturities)),
            *["0 0.2 0.4 0.6 0.8 1"] * (2 * sexes),
            text(0, 3, 1, self.molt[0], [3] * sexes, [2] * sexes, [2006] * sexes, [1] * sexes, 0),
            *map(row, (14.0, 0.03, 1.5, 12.0, 0.02, 1.2) * sexes + self.molt[1:] * sexes),
            *self._curves(),
            *(*[text(row(0.8), 0, 1.5, 2)] * 2, *[row(0.1)] * 2, "1 2"),
            text(0.2, 0.3, 1, 5, 1, 2 if sexes == 2 else -1, "-12 4 -10 10 -10 10"),
            *("0.05 0.5 1 5 1 -1 -12 4 -10 10 -10 10", "0 1 1 5 -1 -1 -40 4 -10 10 -10 10"),
            "1 1 2  0 0 1  0.9 0.9 0.9  2 2 -1  1 2 3  1 1 2  1 0.8 1.2  1 1.5 0.7",
            *(self.mortality.format(**forms), "0.8", self.maturities - 1),
            *[row(0.1, 1 if self.maturities == 2 else -1)] * sexes,
            text(2001, 2010, self.maturities - 1, "1 2 0.5 -1 3 1 0 1 100"),
            *(text([1.5] * (2 + sexes)), *["1 2 0.1 0.2"] * 3),
            "1 0.5 0.7 0 0 0.3 2 0.4 0.6 0.2 1 1 0.7",
        ]


_STEP = "0.1 -1 1 1 0  0 -1 1 -1 0 "
EARLY = {
    "2.01.M.10": Early(shells=2),
    "2.01.M.10: M blocks, mirrored": Early(
        sexes=2, mortality=f"6 1 1 0.3 2 2 2003 2007 2003 2007 0 1 {_STEP} 0 -1 1 1 -1 0 -1 1 -1 0"
    ),
    "2.01.M.10: M by size": Early(sexes=2, mortality="0 1 1 0.3 0 0 2 3 5 1 2 1 3 1 0 3 1 4 1 0"),
    "2.01.M.10: curve by class": Early(pot=(0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.9)),
    "2.01.M.10: terminal molt": Early(
        maturities=2, mortality=f"6 1 0.3 2 2003 2007 0 1 {_STEP * 2}"
    ),
    "2.01.M.10: terminal molt by class": Early(
        sexes=2, maturities=2, molt=(3, 0.1, 0.2, 0.4, 0.6, 0.8, 0.9)
    ),
}

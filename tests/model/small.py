"""A small made-up stock, written in any version's layout with any options."""

import math
from dataclasses import dataclass, field

import numpy as np

import gmacspy
from gmacspy.model.model import Model
from gmacspy.spec.versions import VERSIONS

YEARS = range(2001, 2011)
FLEETS = ("Pot", "Trawl", "Survey")
BLOCKS, RUN, TO_THE_END = 1, 2, 3  # the block groups
_CALENDAR = "3  2 1 1  2004 2005 2007 2009  2003 2008  2006 0"
COVARIATES = [[round(1 + 0.4 * math.sin(k * year), 3) for year in YEARS] for k in (1, 2)]


def text(*values):
    return " ".join(text(*v) if isinstance(v, tuple | list) else str(v) for v in values)


def line(value, phase=1, prior=(0, 0, 1), bounds=None):
    """Seven columns. The bounds are a factor of 10 either way, unless given."""
    return text(value, bounds or sorted((value / 10, value * 10)), prior, phase)


def varies(block=0, multiply=0, link=0, treatment=1, walk=0, years=RUN, sd=0.3):
    return text(block, multiply, link, treatment, walk, years, sd)


def table(*values, phase=1, extras=(), **how):
    """Lines of 14 columns, of which the first varies `how`; then its 8-column lines."""
    lines = [value if isinstance(value, str) else line(value, phase) for value in values]
    rows = [text(each, varies(**({} if n else how))) for n, each in enumerate(lines)]
    return "\n".join([*rows, *extras])


def curve(kind, *values, extra=0, unit=0, asymptote=0, given="", **how):
    return dict(
        kind=kind, rows=table(*values, **how), extra=extra, unit=unit, top=asymptote, given=given
    )


def mortality(*lines, relative=0, knots=0, breaks=(), mirror=0, follows=0, **how):
    form = text(relative, int(knots > 0), knots, len(breaks), mirror, varies(**how), follows)
    return form, text(breaks), "\n".join(lines)


def series(*lines, mirror=0, **how):
    block, _, *rest = varies(**how).split()
    return text(mirror, block, rest), "\n".join(lines)


@dataclass
class Small:
    """Lists are by sex, state, fleet or series; where one is short, its last item repeats."""

    version: str = "2.20.32b"
    sexes: int = 1
    shells: int = 1
    maturities: int = 1
    classes: int = 6
    female_classes: int = 0
    seasons: tuple = (1, 1, 1)
    shares: tuple = (0.3, 0.2, 0.5)
    timing: tuple = (3, 3, 2)  # the seasons of recruitment, growth and SSB
    labelled: bool = False
    effort: int | None = None  # the method, where the trawl's first years have effort alone
    index_sex: int = 1
    index_maturity: int = 0
    index_timing: float = 0.0
    composition_sex: int = 1
    composition_state: tuple = (0, 0)
    growth_data: str = "0 0"
    ogives: str = "0"
    treatments: str = "2  1 2  1 1 2001 2010  1 2 2002 2009  2 1 2001 2010"  # 1 and 3 terms
    terminal_molt: int = 0
    initial: int = 3
    male_share: float = 1.0
    beverton_holt: int = 0
    bias_ramp: tuple = (1900, 1901, 2100, 2101)
    tanner_recruits: int = 0
    shared_growth: int = 0
    log_mean: dict = field(default_factory=dict)
    weights: int = 1
    functional_maturity: int = 0
    growth: list = field(default_factory=lambda: [("3 1 0", table(14.0, 0.03, 1.5), "")])
    molting: list = field(default_factory=lambda: [("2 0", table(120.0, 0.2), "")])
    maturing: list = field(default_factory=lambda: [("0 0", "", "0.1 0.2 0.4 0.6 0.9 1")])
    natural: list = field(default_factory=lambda: [mortality(line(0.2))])
    selectivity: list = field(default_factory=lambda: [curve(2, 95.0, 8.0), curve(2, 80.0, 9.0)])
    retention: dict = field(default_factory=lambda: curve(2, 100.0, 4.0))
    within: tuple = (0, 0, 0)
    analytic: int = 0
    catchability: list = field(default_factory=lambda: [series(line(0.8))])
    additional_cv: list = field(default_factory=lambda: [series(line(0.1))])
    likelihood: int = 1
    compress: int = 0
    joined: tuple = (1, 2, 3)
    kinds: tuple = (1, 1, 2)
    scaled_by: tuple = (0, 0, 0)
    tier: int = 3
    bycatch: tuple = (0, 1, 1)
    economics: str = ""

    def _each(self, items, count):
        return [items[min(n, len(items) - 1)] for n in range(count)]

    def _catches(self, layout):
        blocks, rows_of = [], []
        kinds = [(1, 1, 1), (1, 1, 2), (2, 0, 0), *([(1, 2, 2)] if self.sexes == 2 else [])]
        for fleet, sex, kind in kinds:
            rows = []
            for n, year in enumerate(YEARS):
                effort = 10 + n if fleet == 2 and self.effort is not None else 0
                seen = 0 if effort and n < 3 else round(20 + 9 * math.cos(n + fleet + kind), 2)
                if not self.labelled:
                    rows.append(text(year, 2, fleet, sex, seen, 0.1, kind, 1, 1, effort, 0.3))
                else:
                    marked = [int(n >= 6)] * layout.effort_method
                    rows.append(text(year, 2, seen, 0.1, 1, effort, marked, 0.3))
            names = ("total", "retained", "discard")[kind], FLEETS[fleet - 1], _SEXES[sex]
            head = text("biomass", names, "undetermined undetermined", len(rows))
            blocks.append("\n".join([head] * self.labelled + rows))
            rows_of.append(len(rows))
        method = [self.effort or 0] * layout.effort_method
        return [
            text(int(self.labelled), method, len(kinds), [] if self.labelled else rows_of),
            *blocks,
        ]

    def _indices(self, layout):
        lines = [text(int(self.labelled), 2, [] if self.labelled else [1, 2, 2 * len(YEARS)])]
        for number, fleet in ((1, 3), (2, 1)):
            sex, maturity = (self.index_sex, self.index_maturity) if number == 1 else (1, 0)
            if self.labelled:
                names = ("sel", "sel+ret")[number - 1], FLEETS[fleet - 1], _SEXES[sex]
                lines.append(
                    text("biomass", names, _MATURITIES[maturity], "undetermined", len(YEARS))
                )
            for year in YEARS:
                who = [] if self.labelled else [fleet, sex, maturity]
                seen = round(300 / number + 40 * math.sin(year + number), 1)
                last = [number] * (layout.index_series_column and not self.labelled)
                lines.append(text(number, year, number, who, seen, 0.2, 1, self.index_timing, last))
        return lines + ["999"] * (layout.index_end_mark and not self.labelled)

    def _compositions(self):
        shell, maturity = self.composition_state
        kinds = [
            (2, 1, 1, 1, 0, 0),
            (2, 1, self.sexes, 2, 0, 0),
            (1, 3, self.composition_sex, 0, shell, maturity),
        ]
        widths = [
            self.female_classes or self.classes if each[2] == 2 else self.classes for each in kinds
        ]
        lines = [text(int(self.labelled), 3, [] if self.labelled else [[5] * 3, widths])]
        for n, (season, fleet, sex, kind, shell, maturity) in enumerate(kinds):
            if self.labelled:
                names = ("total", "retained", "discard")[kind], FLEETS[fleet - 1], _SEXES[sex]
                lines.append(text(names, _MATURITIES[maturity], _SHELLS[shell], 5, widths[n]))
            for year in YEARS[1::2]:
                sizes = np.arange(widths[n])
                seen = np.exp(-0.9 * (sizes - 3.3 + n - 0.4 * math.sin(year)) ** 2).round(4) + 1e-4
                who = [] if self.labelled else [fleet, sex, kind, shell, maturity]
                lines.append(text(year, season, who, 30 + 10 * n, seen.round(4).tolist()))
        return lines

    def data(self, layout):
        named, largest = self.labelled, [self.classes, self.female_classes or self.classes]
        lines = [
            text(YEARS[0], YEARS[-1], 3, 3, self.sexes, self.shells, self.maturities, self.classes),
            text(self.timing, 1, largest[: self.sexes]),
            text(np.linspace(70, 130, self.classes + 1).round(2).tolist()),
            text(1, self.shares, FLEETS, self.seasons),
            *self._catches(layout),
            *self._indices(layout),
            *self._compositions(),
            self.growth_data,
            self.ogives * layout.ogive_section,
            text(int(named), 2, [[[n] * named, 2001, 2010, [f"c{n}"] * named] for n in (1, 2)]),
        ]
        for n, values in enumerate(COVARIATES, 1):
            lines += [text(n, *pair, [f"c{n}"] * named) for pair in zip(YEARS, values, strict=True)]
        return lines

    def _recruitment(self, layout):
        def log(value, on):
            return line(value, 1 if on else -1, bounds=(-12, 12))

        cells = self.sexes * self.shells * self.maturities * self.classes
        rest = {
            1: [log(0.2, False)] * 3,
            2: [log(4.0, True)] * cells,
            3: [log(0.1, True)] * (cells - 1),
        }
        lines = [
            *(
                log(5.0, self.initial == 0),
                log(6.5, self.initial in (1, 3)),
                log(5.2, self.initial),
            ),
            *(line(80.0), line(1.2), *[line(0.05, bounds=(-1, 1))] * (2 * self.sexes - 2)),
            *(
                log(-0.5, False),
                line(0.7, -1, bounds=(0.2, 1)),
                line(0.2, -1),
                *rest.get(self.initial, []),
            ),
        ]
        if not layout.treatments:
            return [text(v[:3], v[6], v[3:6]) for v in map(str.split, lines)]
        how = dict(self.log_mean)
        extras = how.pop("extras", ())
        return [
            *(text(each, varies(**(how if n == 2 else {}))) for n, each in enumerate(lines)),
            *extras,
        ]

    def _gears(self, layout):
        one, zero = (6, 5) if layout.zero_before_one else (5, 6)
        selectivity = self._each(self.selectivity, 3)
        retention = [self.retention, curve(zero), curve(one)]

        def rows(curves, key):
            return [text([each[key] for each in curves])] * self.sexes

        specific, both = text([self.sexes - 1] * 3), (selectivity, retention)
        return [
            *(specific, *rows(selectivity, "kind"), text(self.within), *rows(selectivity, "extra")),
            *([text(0, 0, 0)] * self.sexes + rows(selectivity, "unit")),
            *(specific, *rows(retention, "kind"), "1 0 0", *["0 0 0"] * (self.sexes - 1)),
            *(rows(retention, "extra") + rows(retention, "top")),
            *(
                each[key]
                for key in ("rows", "given")
                for kind in both
                for each in kind * self.sexes
            ),
        ]

    def control(self, layout):
        states, sizes = self.sexes * self.maturities, np.arange(self.classes)
        general = [2001, 2010, self.terminal_molt, 1, 2, 0.5, self.initial, 2, self.male_share]
        general += [self.beverton_holt, 1, 100, 2, self.bias_ramp]
        general += [self.tanner_recruits] * layout.recruit_size_flag
        rows = states * (len(YEARS) + 1 if self.weights == 3 else 1)
        weights = [text((0.5 + 0.2 * sizes + 0.01 * n).round(3).tolist()) for n in range(rows)]
        allometry = [text(1e-6 + 1e-7 * n, 3) for n in range(states)]
        processes = [self.growth, self.molting, *[self.maturing] * (self.maturities - 1)]
        growth = [each for process in processes for each in self._each(process, self.sexes)]
        natural = self._each(self.natural, states)
        q, cv = self._each(self.catchability, 2), self._each(self.additional_cv, 2)
        extras = layout.composition_extras
        return [
            *(_CALENDAR, self.treatments * layout.treatments),
            text(general, [self.shared_growth] * layout.shared_growth_flag),
            *self._recruitment(layout),
            *(self.weights, *(allometry if self.weights == 1 else weights)),
            *[text((sizes / sizes[-1]).round(2).tolist())] * (2 * self.sexes),
            text([3] * self.sexes, self.functional_maturity),
            *(each[part] for part in range(3) for each in growth),
            *(each[part] for part in range(3) for each in natural),
            *self._gears(layout),
            *(text(self.analytic * (1 - n), 1.5, 1 + n, form) for n, (form, _) in enumerate(q)),
            *(lines for _, lines in q),
            *(each[part] for part in range(2) for each in cv),
            text(0.2, 0.3, 1, 5, 1, 2 if self.sexes == 2 else -1, "-12 4 -10 10 -10 10"),
            "0.05 0.5 1 5 1 -1 -12 4 -10 10 -10 10",
            "0 1 1 5 -1 -1 -40 4 -10 10 -10 10",
            *(text([self.likelihood] * 3), text([self.compress] * 3), "0.02 0.02 0.02" * extras),
            *(
                text(self.joined),
                text(self.kinds),
                "1 0.8 1.2",
                "1 1.5 0.7",
                text(self.scaled_by) * extras,
            ),
            *[line(0.9, 2)] * max(self.joined),
            *("0.8", text([1.5] * (2 + self.sexes)), *["1 2 0.1 0.2"] * 3),
            "1 0.5 0 0 0 0.3 2 0.4 0.6 0.2 1 1 0.7",
        ]

    def projection(self, layout):
        unused = text([1] * (self.classes + 7)) * layout.economics_always
        years = "2002 2009  2002 2009  2006 2010  2007 2010  2010 2010  0  2005 2010"
        return [
            text(0, [int(bool(self.economics))] * layout.economics_flag, self.bycatch, years),
            text(0.35, self.tier, "0.1 0.25 1 0.75 0  2015 1 1 0.1 1 1 -1", years),
            *("1 5 2002 2009 100 0.5 0 -999  1 0 2 1 1", self.economics or unused, "100 0"),
        ]

    def write(self, folder):
        layout = VERSIONS[self.version].layout
        settings = [
            "s.dat",
            "s.ctl",
            "s.prj",
            "t",
            "1000s",
            "small",
            text(0, [0] * layout.jitter_from_pin, 0.1),
        ]
        files = {
            "gmacs.dat": [*settings, "1 0 0 0 0  0 10 -1 1 0 0"],
            "s.dat": self.data(layout.data),
            "s.ctl": self.control(layout.control),
            "s.prj": self.projection(layout.projection),
        }
        folder.mkdir(parents=True, exist_ok=True)
        for name, lines in files.items():
            (folder / name).write_text(
                "".join(f"{each}\n" for each in (*lines, 9999)), encoding="utf-8"
            )
        return folder

    def model(self, folder):
        return Model(gmacspy.load_case(self.write(folder), gmacs_version=self.version))


_SEXES = ("undetermined", "male", "female")
_MATURITIES = ("undetermined", "mature", "immature")
_SHELLS = ("undetermined", "new_shell", "old_shell")


def probe(model):
    """A point at which every estimated parameter is off its start, in a fixed pattern."""
    table = model.parameters
    step = np.where(table.start == 0, 0.2, 0.04 * np.minimum(abs(table.start), 3.0))
    return table.start + table.estimated * step * np.sin(1.0 + 2.4 * np.arange(len(table)))


def evaluated(stock, folder):
    """The results at `probe`."""
    model, pin = stock.model(folder), folder / "gmacs.pin"
    pin.write_text(text(probe(model).tolist()), encoding="utf-8")
    return gmacspy.evaluate(model.case, pin=pin)

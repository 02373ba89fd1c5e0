"""`Gmacsall.out` before GMACS 2.01.M.07, which lists bare arrays under their names in the code.

The arrays are given their labels here, as the blocks of a later report.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import islice, product

from gmacspy.formats.results.blocks import number
from gmacspy.formats.results.estimates import Blocks

Rows = list[list[str]]

_SEXES = ("Undetermined", "Male", "Female")
_TYPES = ("Total", "Retained", "Discarded")
_MATURITIES = ("Undetermined", "Mature", "Immature")
_UNITS = ("", "Biomass", "Numbers")
_LABELS = 8  # before the shares, in a row of the input's compositions
_BY_YEAR = {
    "ssb": "SSB",
    "dyn_Bzero": "Dynamic_B0",
    "rec_dev": "Rec_dev",
    "logit_rec_prop": "logit_rec_prop",
    "res_recruit": "res_recruit",
}
_ARRAY = re.compile(r"^ ?([A-Za-z]\w*) *\n((?: *(?:-?\d|-?nan|-?inf).*\n)+)", re.MULTILINE)


def _whole(text: str) -> int:
    return round(number(text))


class Arrays:
    """A report's arrays by name, each as rows of words."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._rows = {
            name: [line.split() for line in body.splitlines()]
            for name, body in _ARRAY.findall(text)
        }
        names = re.search(r"^fleetname *\n(.*?)^nfleet", text, re.MULTILINE | re.DOTALL)
        self.fleets = tuple(names[1].split()) if names else ()

    def rows(self, name: str) -> Rows:
        return self._rows.get(name, [])

    def vector(self, name: str) -> list[str]:
        return [value for row in self.rows(name) for value in row]

    def count(self, name: str) -> int:
        return _whole(self.vector(name)[0]) if name in self._rows else 1

    @property
    def years(self) -> range:
        """Those modelled, which a peel shortens."""
        return range(self.count("syr"), self.count("syr") + len(self.vector("ssb")))

    @property
    def sexes(self) -> list[str]:
        return [sex.lower() for sex in _SEXES[1 : self.count("nsex") + 1]]

    def fleet(self, code: str) -> str:
        return self.fleets[_whole(code) - 1]

    def completed(self, blocks: Blocks) -> Blocks:
        """`blocks`, with those that the arrays add or label."""
        by_sex, by_year = self.sexes, self.years
        states = range(1, self.count("nmature") + 1)
        tables = {
            "Summary": self._summary(),
            "Catch_fit_summary": ["", *self._catches()],
            "Index_fit_summary": ["", *self._indices()],
            "Size_fit_summary": ["", *self._compositions()],
            "Fully-selected_FM_by_season_sex_and_fishery": _labelled(
                ((sex, fleet, year) for fleet, sex, year in product(self.fleets, by_sex, by_year)),
                self.rows("ft"),
            ),
            "Natural_mortality-by-class": _labelled(
                ((year, sex, state) for sex, state, year in product(by_sex, states, by_year)),
                self.rows("M"),
            ),
            "Molt probability": _labelled(self._molting_labels(), self.rows("molt_probability")),
        }
        for name in self._rows:
            if re.fullmatch(r"N_(total|(fe)?males\w*)", name):
                rows = self.rows(name)[: len(by_year)]
                tables[f"N({name[2:]})"] = _labelled(product(by_year), rows)
        curves = {
            name: ["", *map(self._curve, lines[1:])]
            for name, lines in blocks.items()
            if re.fullmatch(r"slx_(capture|retaind|discard)", name)
        }
        return tables | dict(self._growth()) | blocks | curves

    def _summary(self) -> list[str]:
        columns = {"Year": list(map(str, self.years))}
        columns |= {label: self.vector(name) for name, label in _BY_YEAR.items() if self.rows(name)}
        columns |= zip(("Recruit_male", "Recruit_female"), self.rows("recruits"), strict=False)
        return [" ".join(columns), *map(" ".join, zip(*columns.values(), strict=False))]

    def _catches(self) -> Iterator[str]:
        data = iter(self.rows("dCatchData"))
        fits = zip(self.rows("pre_catch"), self.rows("res_catch"), strict=True)
        for series, (predictions, residuals) in enumerate(fits, 1):
            for predicted, residual, row in zip(predictions, residuals, data, strict=False):
                year, season, fleet, sex, observed, cv, kind, units = row[:8]
                if _whole(year) in self.years:
                    yield (
                        f"{series} {_whole(year)} {self.fleet(fleet)} {_whole(season)} "
                        f"{_SEXES[_whole(sex)]} {observed} {cv} {_TYPES[_whole(kind)]} "
                        f"{_UNITS[_whole(units)]} {predicted} {residual}"
                    )

    def _indices(self) -> Iterator[str]:
        fits = self.rows("dSurveyData"), self.vector("cpue_cv_add"), self.vector("pre_cpue")
        for row, actual_cv, predicted in zip(*fits, strict=True):
            series, year, season, fleet, sex, state, observed, cv, units, timing = row
            if self._is_fitted(year, season):
                q = self.vector("survey_q")[_whole(series) - 1]
                yield (
                    f"{_whole(series)} {_whole(year)} {self.fleet(fleet)} {_whole(season)} "
                    f"{_SEXES[_whole(sex)]} {_MATURITIES[_whole(state)]} {observed} {cv} "
                    f"{actual_cv} {_UNITS[_whole(units)]} {q} {timing} {predicted}"
                )

    def _compositions(self) -> Iterator[str]:
        """A joined series takes as many of the input's series, in order, as fill its bins."""
        inputs = (row for row in self.rows("d3_SizeComps_in") if self._is_fitted(*row[:2]))
        for series, sizes in enumerate(self.rows("size_comp_sample_size"), 1):
            observed, predicted = (self.rows(f"d3_{x}_size_comps_{series}") for x in ("obs", "pre"))
            first = list(islice(inputs, len(observed)))
            bins = len(first[0]) - _LABELS if first else 0
            while 0 < bins < len(observed[0]) and (part := list(islice(inputs, len(observed)))):
                bins += len(part[0]) - _LABELS
            for row, size, seen, fitted in zip(first, sizes, observed, predicted, strict=False):
                year, season, fleet, sex, kind = row[:5]
                yield (
                    f"{series} {series} {_whole(year)} {self.fleet(fleet)} {_whole(season)} "
                    f"{_SEXES[_whole(sex)]} {_TYPES[_whole(kind)]} {size} {' '.join(seen + fitted)}"
                )

    def _is_fitted(self, year: str, season: str) -> bool:
        return _whole(year) <= self.years[-1] + (_whole(season) == 1)

    def _molting_labels(self) -> Iterable[tuple[object, ...]]:
        return product(self.sexes, range(self.count("syr"), self.count("nyr") + 1))

    def _curve(self, line: str) -> str:
        year, sex, fleet, values = line.split(maxsplit=3)
        if not sex.isdigit():
            return line
        return f"{year} {self.sexes[int(sex) - 1]} {self.fleet(fleet)} {values}"

    def _growth(self) -> Iterator[tuple[str, list[str]]]:
        pattern = r"^#growth_matrix for \(.*\) (\d) (\d+) *\n((?:[ \d].*\n)+)"
        for sex, period, body in re.findall(pattern, self._text, re.MULTILINE):
            yield f"growth_matrix_{self.sexes[int(sex) - 1]}_{period}", body.splitlines()


def _labelled(labels: Iterable[tuple[object, ...]], rows: Rows) -> list[str]:
    """Under an empty header. Nothing, if the rows are not as many as their labels."""
    listed = list(labels)
    pairs = zip(listed, rows, strict=True) if len(listed) == len(rows) else ()
    return ["", *(" ".join(map(str, (*label, *row))) for label, row in pairs)]

import csv
import importlib

import numpy as np
import pytest
import yaml

from tests.support import run


class Folder:
    """What a command wrote: `folder["index"]` is the rows of index.csv, with numbers as such."""

    def __init__(self, path, done):
        self.path, self.output, self.exit_code = path, done.output, done.exit_code

    def __getitem__(self, name):
        return read_rows(self.path / f"{name}.csv")

    def column(self, name, column):
        return np.array([row[column] for row in self[name]])

    @property
    def summary(self):
        return yaml.safe_load((self.path / "summary.yaml").read_bytes())

    @property
    def rows(self):
        lines = (self.path / "rows.dat").read_text("utf-8").splitlines()
        return [line.split() for line in lines if line.strip() and not line.startswith("#")]


def read_rows(path):
    def cell(text):
        try:
            return float(text.replace("NA", "nan"))
        except ValueError:
            return text

    with path.open(encoding="utf-8", newline="") as file:
        return [{name: cell(text) for name, text in row.items()} for row in csv.DictReader(file)]


@pytest.fixture
def gpboost():
    """Skips a test of the mixed model on a Mac that lacks OpenMP."""
    try:
        return importlib.import_module("gpboost")
    except (ImportError, OSError) as error:
        pytest.skip(str(error))


@pytest.fixture
def rows_in():
    return read_rows


@pytest.fixture
def prepare(tmp_path, monkeypatch):
    """Runs `gmacspy prepare`. Figures are built and, to save time, not rendered unless `drawn`."""

    def prepare(*arguments, exit_code=0, drawn=False):
        out = tmp_path / f"out_{len(list(tmp_path.glob('out_*')))}"
        with monkeypatch.context() as patch:
            if not drawn:
                patch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)
            done = run("prepare", *arguments, "--out", out)
        assert done.exit_code == exit_code, done.output
        return Folder(out, done)

    return prepare


@pytest.fixture
def saved(tmp_path):
    """Writes a CSV file from its text, or from its columns."""

    def saved(text=None, name="records.csv", **columns):
        path = tmp_path / name
        with path.open("w", encoding="utf-8", newline="") as file:
            if text is None:
                csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
            else:
                file.write("".join(f"{line.strip()}\n" for line in text.strip().splitlines()))
        return path

    return saved


def columns_of(text):
    """A CSV file's columns by name, as lists of text."""
    header, *rows = csv.reader(line.strip() for line in text.strip().splitlines())
    return dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))

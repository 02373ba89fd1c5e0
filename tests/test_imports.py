"""Imports point one way: files, spec, model, estimation, run, advice, pages."""

import ast
import subprocess
import sys

import pytest

from tests.support import ROOT

ORDER = [
    *("about", "errors", "workers", "years", "units", "tables", "spec", "formats", "model"),
    *("plausibility", "engines", "estimation", "management", "results", "output", "runs", "cases"),
    *("preparation", "advice", "analyses", "report", "api", "__init__", "cli", "__main__"),
]
MODULES = {
    ".".join(path.relative_to(ROOT / "gmacspy").with_suffix("").parts): path
    for path in sorted((ROOT / "gmacspy").rglob("*.py"))
}
EXTRAS = [
    *("arviz_stats", "blackjax", "distributed", "formulaic", "gpboost", "h5netcdf", "h5py"),
    *("jax", "pandas", "platformdirs", "statsmodels"),
]
"""The packages that a plain install leaves out."""
NEED_AN_EXTRA = "engines.jax_", "estimation.sampling.chain", "preparation.cpue."


def loaded_by(modules, first=""):
    """All that a new Python holds once it has run `first` and imported these."""
    imports = [f"import gmacspy.{name}" for name in modules]
    script = "\n".join(["import sys", first, *imports, "print(*sys.modules)"])
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.split())


def imported(path):
    """The package's own modules, wherever in the file they are imported."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names = [each.name for each in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            inner = [f"{node.module}.{each.name}" for each in node.names]
            names = [n if is_module(n.removeprefix("gmacspy.")) else node.module for n in inner]
        else:
            continue
        for name in names:
            if name.partition(".")[0] == "gmacspy":
                yield name.partition(".")[2] or "__init__"


def is_module(name):
    return name in MODULES or f"{name}.__init__" in MODULES


def layer(module):
    return ORDER.index(module.partition(".")[0])


@pytest.mark.slow
def test_no_import_points_back():
    backward = [
        f"{module} imports {other}"
        for module, path in MODULES.items()
        for other in imported(path)
        if layer(other) > layer(module)
    ]
    assert backward == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("modules", "unused"),
    [
        (["cli", "cli.gmacs"], {"numpy", "scipy", "yaml", "lark"}),
        (
            [name.removesuffix(".__init__") for name in MODULES if name.startswith("preparation")],
            {"gmacspy.model", "autograd"},
        ),
    ],
    ids=["the command line", "preparation"],
)
def test_what_is_not_needed_is_not_loaded(modules, unused):
    assert not unused & loaded_by(modules)


@pytest.mark.slow
def test_the_api_and_every_command_import_without_the_extras():
    first = f"sys.modules.update(dict.fromkeys({EXTRAS})); from gmacspy import *"
    modules = [name.removesuffix(".__init__") for name in MODULES if name != "__init__"]
    plain = [name for name in modules if not name.startswith(NEED_AN_EXTRA)]
    assert {f"gmacspy.{name}" for name in plain} <= loaded_by(plain, first)

import pytest
import yaml

import gmacspy
from gmacspy.engines import choice
from tests.support import EXAMPLE, run


@pytest.fixture
def plain_install(monkeypatch):
    monkeypatch.setattr(choice, "find_spec", lambda name: None)


def test_auto_compiles_only_for_many_fits(monkeypatch):
    monkeypatch.setattr(choice, "find_spec", lambda name: name)
    assert [choice.engine_name("auto", fits=n) for n in (0, 1, 100)] == ["numpy", "numpy", "jax"]
    assert choice.engine_name("numpy", fits=100) == "numpy"


def test_auto_needs_no_extra_and_says_what_it_chose(plain_install, tmp_path):
    assert choice.engine_name("auto", fits=100) == "numpy"
    assert "Engine     numpy" in run("eval", EXAMPLE, "--out", tmp_path).output
    assert yaml.safe_load((tmp_path / "summary.yaml").read_bytes())["engine"] == "numpy"


@pytest.mark.parametrize(("command", "extra"), [("fit", "jax"), ("eval", "jax"), ("mcmc", "mcmc")])
def test_what_needs_an_extra_names_it_before_any_work(plain_install, tmp_path, command, extra):
    done = run(
        command, EXAMPLE, "--engine", "jax" if extra == "jax" else "auto", "--out", tmp_path / "out"
    )
    assert done.exit_code == 2
    assert f'pip install ".[{extra}]"' in done.output
    assert "Control" not in done.output


def test_an_unknown_engine_is_refused():
    with pytest.raises(gmacspy.InputError, match="auto, numpy or jax, not torch"):
        gmacspy.evaluate(gmacspy.load_case(EXAMPLE), engine="torch")

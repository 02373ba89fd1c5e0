import pytest
import yaml

import gmacspy
from gmacspy.engines import choice
from tests.engines.kernels import needs_kernel
from tests.support import EXAMPLE, run


@pytest.fixture
def plain_install(monkeypatch):
    monkeypatch.setattr(choice, "find_spec", lambda name: None)


@needs_kernel
def test_auto_is_the_kernel_and_numpy_can_be_asked_for():
    assert [choice.choose_engine(name).name for name in ("auto", "numpy")] == ["native", "numpy"]
    assert choice.slow_engine_notice("auto") is None


def test_without_the_kernel_auto_is_numpy_and_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(choice, "load_kernel", lambda: None)
    assert "Using NumPy" in choice.slow_engine_notice("auto")
    assert choice.slow_engine_notice("numpy") is None
    assert run("eval", EXAMPLE, "--out", tmp_path).exit_code == 0
    assert yaml.safe_load((tmp_path / "summary.yaml").read_bytes())["engine"] == "numpy"


def test_the_kernel_can_be_turned_off_and_is_then_refused_by_name(monkeypatch, tmp_path):
    monkeypatch.setenv("GMACSPY_KERNEL", "off")
    assert choice.engine_name("auto") == "numpy"
    done = run("fit", EXAMPLE, "--engine", "native", "--out", tmp_path / "out")
    assert done.exit_code == 2
    assert "GMACSPY_KERNEL is off" in " ".join(done.output.split())


@pytest.mark.parametrize(("command", "extra"), [("fit", "jax"), ("eval", "jax"), ("mcmc", "mcmc")])
def test_what_needs_an_extra_names_it_before_any_work(plain_install, tmp_path, command, extra):
    done = run(
        command, EXAMPLE, "--engine", "jax" if extra == "jax" else "auto", "--out", tmp_path / "out"
    )
    assert done.exit_code == 2
    assert f'pip install ".[{extra}]"' in done.output
    assert "Control" not in done.output


def test_an_unknown_engine_is_refused():
    with pytest.raises(gmacspy.InputError, match="auto, native, numpy or jax, not torch"):
        gmacspy.evaluate(gmacspy.load_case(EXAMPLE), engine="torch")

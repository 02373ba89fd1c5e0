import re
import shutil

import numpy as np
import pytest

from gmacspy.errors import InputError
from gmacspy.formats.results import read_outputs
from gmacspy.formats.results.blocks import numbers
from tests.support import pin_values, reference_cases


@pytest.mark.slow
def test_a_folder_gives_back_the_results(example_fit, example_results):
    found = read_outputs(example_results)
    assert (found.program, found.stock) == ("gmacspy", example_fit.case.settings.stock)
    assert found.likelihoods.where(component="Total")["value"] == pytest.approx(
        [example_fit.objective]
    )
    ssb = found.series.where(name="ssb")
    assert ssb["year"].tolist() == example_fit.years.tolist()
    assert ssb["value"] == pytest.approx(example_fit.ssb.value)
    ofl = found.reference_points.where(name="ofl", fleet="")
    assert (*ofl["value"], *ofl["standard_error"]) == pytest.approx(example_fit.management["ofl"])
    assert found.par_file["value"][1:] == pytest.approx(example_fit.parameters.value)
    names = dict(found.par_file.rows("admb_name", "name"))
    assert names["log_fbar[1]"] == f"Log_fbar_{found.fleets[0]}"
    count = example_fit.estimated.sum()
    errors = example_fit.parameters.standard_error[example_fit.estimated]
    expected = example_fit.covariance[0, 1] / (errors[0] * errors[1])
    assert found.correlations[:count, :count][0, 1] == pytest.approx(expected, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", reference_cases("versions/*_aigkc_wag", "versions/2.20.[123][49]*")
)
def test_other_versions(case):
    (report,) = case.glob("*/Gmacsall.out")
    found, text = read_outputs(report), report.read_text(encoding="utf-8")
    assert found.version == (case / "version").read_text(encoding="utf-8").strip()
    assert found.likelihoods["value"][-1] == float(re.search(r"^Total: (\S+)", text, re.M)[1])
    assert found.likelihoods["value"][:-1].sum() == pytest.approx(found.likelihoods["value"][-1])
    for table in found.growth.groups("sex", "period", "from_class").values():
        assert table["value"].sum() == pytest.approx(1, abs=1e-6) or not table["value"].any()
    assert set(found.selectivity["fleet"]) == set(found.fleets)
    assert found.numbers["size_class"].max() == len(found.sizes)
    catches = found.catches
    large = catches["predicted"] > 1
    residuals = np.log(catches["observed"][large].clip(1e-9) / catches["predicted"][large])
    assert np.median(np.abs(residuals - catches["residual"][large])) < 1e-3
    assert np.isnan(found.series["log_standard_error"]).all()


@pytest.mark.parametrize("case", reference_cases("assessments/smbkc"))
def test_what_admb_did_not_compute_is_missing(case):
    found = read_outputs(case.parents[1] / "versions" / "2.20.17_smbkc" / "probe")
    assert np.isnan(found.reference_points.where(name="b_msy")["value"]).all()
    assert np.isnan(found.parameters["standard_error"]).all()
    par = case / "admb" / "gmacs.par"
    assert read_outputs(par).par_file["value"][1:] == pytest.approx(pin_values(par))


def test_windows_words_for_what_is_not_a_number():
    assert np.isnan(numbers(["-nan(ind)", "-1.#IND", "1.#QNAN"])).all()
    assert numbers(["-1.#INF", "2"]) == [-np.inf, 2]


@pytest.mark.parametrize("name", ["Gmacsall.out", "gmacs.std", "gmacs.cor"])
def test_a_file_that_is_cut_short_is_refused(name, example_results, tmp_path):
    text = (example_results / name).read_text(encoding="utf-8")
    (tmp_path / name).write_text(text[: text.index("\n", len(text) // 2) + 9], encoding="utf-8")
    with pytest.raises(InputError, match="damaged or cut short"):
        read_outputs(tmp_path)


def test_other_files_are_refused(example_results, tmp_path):
    with pytest.raises(InputError, match="holds no results"):
        read_outputs(tmp_path)
    with pytest.raises(InputError, match="is not a Gmacsall"):
        read_outputs(shutil.copy(example_results / "inputs" / "eag.ctl", tmp_path / "a.out"))

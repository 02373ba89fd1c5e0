from contextlib import suppress

import pytest

from gmacspy import InputError
from gmacspy.tables.folder import ResultsFolder, read_summary

SUMMARY = {"gmacspy_version": "0"}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != "summary.yaml")
    return {path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") for path in files}


def test_the_last_run_moves_to_previous_and_the_one_before_goes(tmp_path):
    for files in ({"a": "1", "b": "1"}, {"a": "2", "c/d": "2"}, {"a": "3"}):
        ResultsFolder(tmp_path).write(files, SUMMARY)
    assert contents(tmp_path) == {"a": "3", "previous/a": "2", "previous/c/d": "2"}
    assert list(read_summary(tmp_path)["files"]) == ["a"]


def test_two_failed_runs_keep_the_last_good_one(tmp_path):
    ResultsFolder(tmp_path).write({"a": "1"}, SUMMARY)
    assert [ResultsFolder(tmp_path).retire() for _ in range(2)] == [True, False]
    assert contents(tmp_path) == {"previous/a": "1"}


def test_a_file_changed_since_is_not_ours_to_replace(tmp_path):
    ResultsFolder(tmp_path).write({"a": "1"}, SUMMARY)
    (tmp_path / "a").write_text("ADMB's", encoding="utf-8")
    with pytest.raises(InputError, match="--overwrite"):
        ResultsFolder(tmp_path).write({"a": "2"}, SUMMARY)
    assert contents(tmp_path) == {"a": "ADMB's"}
    ResultsFolder(tmp_path, overwrite=True).write({"a": "2"}, SUMMARY)
    assert contents(tmp_path) == {"a": "2"}


def test_a_summary_can_t_claim_files_outside_its_folder(tmp_path):
    ResultsFolder(tmp_path).write({"a": "1"}, SUMMARY)
    text = (tmp_path / "summary.yaml").read_text(encoding="utf-8").replace(" a:", " ../a:")
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner" / "summary.yaml").write_text(text, encoding="utf-8")
    ResultsFolder(tmp_path / "inner").retire()
    assert contents(tmp_path) == {"a": "1"}


def run_of(command):
    return SUMMARY | {"command": command}


def test_another_kind_of_run_is_replaced_only_when_asked_and_never_if_it_was_read(tmp_path):
    ResultsFolder(tmp_path).write({"a": "fit"}, run_of("fit"))
    with pytest.raises(InputError, match=r"results of `gmacspy fit`.*--overwrite"):
        ResultsFolder(tmp_path).write({"b": "retro"}, run_of("retro"))
    with pytest.raises(InputError, match="which are an input"):
        ResultsFolder(tmp_path, "retro", inputs=[tmp_path], overwrite=True).check(["b"])
    assert contents(tmp_path) == {"a": "fit"}
    ResultsFolder(tmp_path, overwrite=True).write({"b": "retro"}, run_of("retro"))
    assert contents(tmp_path) == {"b": "retro", "previous/a": "fit"}


def test_evaluations_never_push_a_fit_out_of_previous(tmp_path):
    for number, command in enumerate(["fit", "eval", "eval", "eval"]):
        ResultsFolder(tmp_path).write({"a": f"{command} {number}"}, run_of(command))
    assert contents(tmp_path) == {"a": "eval 3", "previous/a": "fit 0"}


@pytest.mark.parametrize("name", ["a.csv", "previous/a.csv", "previous/gmacs.par"])
def test_a_file_of_an_earlier_run_that_is_read_is_not_replaced(tmp_path, name):
    for text in "12":
        ResultsFolder(tmp_path).write({"a.csv": text, "gmacs.par": text}, SUMMARY)
    before = contents(tmp_path)
    folder = ResultsFolder(tmp_path, inputs=[tmp_path / name], overwrite=True)
    with pytest.raises(InputError, match="is an input"):
        folder.write({"a.csv": "3", "gmacs.par": "3"}, SUMMARY)
    assert contents(tmp_path) == before


def test_a_fit_from_its_own_par_can_be_started_again_after_it_failed(tmp_path):
    ResultsFolder(tmp_path).write({"gmacs.par": "1", "a": "1"}, SUMMARY)
    for _ in range(2):
        folder = ResultsFolder(tmp_path, inputs=[tmp_path / "gmacs.par"])
        folder.check(["gmacs.par", "a"])
        folder.retire()
    folder.write({"gmacs.par": "2"}, SUMMARY)
    assert contents(tmp_path) == {"gmacs.par": "2", "previous/gmacs.par": "1", "previous/a": "1"}


def test_a_stale_name_is_left_if_it_is_an_input(tmp_path):
    (tmp_path / "rows.dat").write_text("mine", encoding="utf-8")
    folder = ResultsFolder(tmp_path, inputs=[tmp_path / "rows.dat"], overwrite=True)
    folder.write({"a": "1"}, SUMMARY, stale=["rows.dat"])
    assert contents(tmp_path) == {"a": "1", "rows.dat": "mine"}


def test_the_user_s_file_in_previous_is_not_replaced_unasked(tmp_path):
    for text in "12":
        ResultsFolder(tmp_path).write({"a": text}, SUMMARY)
    (tmp_path / "previous" / "a").write_text("edited", encoding="utf-8")
    with pytest.raises(InputError, match="previous/a"):
        ResultsFolder(tmp_path).check(["a"])


def test_a_folder_is_never_deleted_to_free_its_name(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "b").write_text("mine", encoding="utf-8")
    with pytest.raises(InputError, match="is a folder"):
        ResultsFolder(tmp_path, overwrite=True).write({"a": "1"}, SUMMARY)
    assert contents(tmp_path) == {"a/b": "mine"}


def test_an_input_that_is_spelled_with_other_capitals_is_kept(tmp_path):
    """On Windows and macOS, that is the same file."""
    (tmp_path / "Catch.csv").write_text("mine", encoding="utf-8")
    with suppress(InputError):
        folder = ResultsFolder(tmp_path, inputs=[tmp_path / "Catch.csv"], overwrite=True)
        folder.write({"catch.csv": "new"}, SUMMARY)
    assert contents(tmp_path)["Catch.csv"] == "mine"

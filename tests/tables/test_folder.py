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

import pytest

import gmacspy
from gmacspy.analyses.batch import Batch, Work
from tests.analyses import tasks
from tests.support import EXAMPLE, set_value

NUMBERS = {f"task_{number}": number for number in range(1, 6)}


def squares(folder, case=EXAMPLE, factor=1):
    return Batch(Work(tasks.square, gmacspy.load_case(case), {"factor": factor}), NUMBERS, folder)


def test_a_failure_is_an_outcome_and_the_rest_go_on(tmp_path):
    outcomes = squares(tmp_path).run(jobs=1)
    assert [each.record.get("square") for each in outcomes.values()] == [1, 4, None, 16, 25]
    assert outcomes["task_3"].failure == "ZeroDivisionError: three"


def test_an_interrupted_batch_resumes_with_its_files(tmp_path):
    def interrupt(name, outcome):
        if name == "task_2":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        squares(tmp_path).run(jobs=1, on_done=interrupt)
    resumed, ran = squares(tmp_path), []
    assert resumed.outcomes["task_2"].files == {"a/b.txt": b"2"}
    resumed.run(jobs=1, on_done=lambda name, _: ran.append(name))
    assert ran == ["task_3", "task_4", "task_5"]


def test_changed_inputs_or_options_are_not_mixed_in(tmp_path, case_folder):
    squares(tmp_path, case_folder).run(jobs=1)
    assert squares(tmp_path, case_folder, factor=2).outcomes == {}
    set_value(case_folder / "eag.dat", "203.968", 4, 204)
    changed = squares(tmp_path, case_folder)
    assert (changed.outcomes, changed.has_other_runs) == ({}, True)


def test_a_damaged_checkpoint_is_run_again(tmp_path):
    squares(tmp_path).run(jobs=1)
    next(tmp_path.rglob("task_1.zip")).write_bytes(b"PK")
    assert list(squares(tmp_path).outcomes) == ["task_2", "task_3", "task_4", "task_5"]


def test_the_model_is_built_once_a_worker(tmp_path):
    work = Work(tasks.identify_runner, gmacspy.load_case(EXAMPLE), {})
    outcomes = Batch(work, NUMBERS, tmp_path).run(jobs=1)
    assert {each.record["runner"] for each in outcomes.values()} == {id(work.runner)}


@pytest.mark.slow
def test_dying_workers_lose_no_other_task(tmp_path):
    work = Work(tasks.die, gmacspy.load_case(EXAMPLE), {"folder": str(tmp_path)})
    numbers = {f"task_{number}": number for number in (2, 1, 4)}
    outcomes = Batch(work, numbers, tmp_path).run(jobs=2)
    assert [each.record.get("number") for each in outcomes.values()] == [2, 1, None]
    assert outcomes["task_4"].failure == "its worker died"
    assert "task_4" not in Batch(work, numbers, tmp_path).outcomes

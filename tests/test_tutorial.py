import re

import pytest

from gmacspy.tables.folder import read_summary
from tests.support import ROOT, records, run

_QUICKER = {
    "fit": ("--starts", 1),
    "diagnose": ("--starts", 1),
    "retro": ("--jobs", 1),
}


@pytest.mark.slow
@pytest.mark.slow
def test_the_tutorial_runs(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "new.csv").write_text(re.search(r"```csv\n(.*?)```", page, re.S)[1], "utf-8")
    for line in re.findall(r"^gmacspy (.*)$", page, re.M):
        words = line.replace("--peels 3", "--peels 1").split()
        done = run(*words, *_QUICKER.get(words[0], ()))
        assert done.exit_code == 0, done.output
    results = tmp_path / "2022" / "results" / "eag"
    verdict = read_summary(results / "safe")["assessments"]["2022"]
    assert (verdict["overfished"], verdict["overfishing"]) == (False, False)
    assert f"an OFL of {verdict['ofl']:,.0f} t" in page
    assert records(results / "report" / "tables" / "status.csv")[-1]["season"] == "2023/24"
    report = (results / "report" / "index.html").read_text(encoding="utf-8")
    assert not re.search(r"\.(csv|png|yaml)</(summary|h2)>", report)

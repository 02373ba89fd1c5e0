import shutil

import pytest

from gmacspy.tables.folder import ResultsFolder, checksum
from tests.support import run

HOSTILE = r"<b>$\x^$</b>"
"""Neither valid mathtext nor to be taken as markup."""


def write_analysis(folder, command, base_fit, picture):
    files = {"found.png": picture, "found.csv": "peel,rho,why\n1,0.123456,<i>odd</i>\n"}
    files["mcoutREF.rep"] = "Draw\n" + "".join(f"{n} 9 0 8 7 0.5 {100 * n}\n" for n in range(1, 5))
    summary = {"format_version": 1, "gmacspy_version": "0", "command": command}
    summary |= {"base_fit": base_fit, "problems": [], "mohns_rho": {"mmb": -0.25}}
    summary |= {"weight_unit": "t", "reasons_not_to_trust": ["The chains disagree."]}
    ResultsFolder(folder).write(files, summary)


@pytest.fixture(scope="session")
def overlay(example_results, tmp_path_factory):
    """The report of a fit with two analyses, and of its bare Gmacsall.out with odd names."""
    from gmacspy.tables.figures import new_figure, png

    top = tmp_path_factory.mktemp("overlay")
    fit, bare = shutil.copytree(example_results, top / "fit"), top / "elsewhere" / "bare"
    picture = png(new_figure()[0])
    write_analysis(fit / "retro", "retro", checksum((fit / "gmacs.par").read_bytes()), picture)
    write_analysis(fit / "old", "mcmc", "0123456789abcdef", picture)
    text = (fit / "Gmacsall.out").read_text(encoding="utf-8")
    text = text.replace("Trawl_Bycatch", HOSTILE).replace("Aleutian", "<script>x</script>")
    bare.mkdir(parents=True)
    (bare / "Gmacsall.out").write_text(text.replace("\t t\n", "\t tons\n"), encoding="utf-8")
    result = run("report", fit, bare, "--name", "fit", "--name", HOSTILE, "--out", top / "report")
    assert result.exit_code == 0, result.output
    return top / "report"

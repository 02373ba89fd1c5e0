"""Carrying a case into the next year."""

import csv
import difflib
import re
from dataclasses import fields, replace

import pytest

import gmacspy
from gmacspy.cases.advance import advance
from gmacspy.cases.advance.new_rows import all_series
from gmacspy.formats.sections import write_settings, write_texts
from gmacspy.formats.trees import rewritten
from gmacspy.formats.yaml.dump import yaml_text
from gmacspy.spec.control import Probability
from gmacspy.spec.projection import Span
from tests.support import EXAMPLE, copy_case, edit, reference_cases, run, set_value

NEW_ROWS = """kind,year,series,observed,cv
catch,2022,1,1650.5,
catch,2022,2,2210,0.05
index,2022,2,1.1,0.03
"""


def load(folder):
    named = folder / "version"
    version = named.read_text(encoding="utf-8").strip() if named.exists() else None
    return gmacspy.load_case(folder, gmacs_version=version)


def written(path, text):
    path.write_text(text, encoding="utf-8")
    return path


def write_rows(path, rows_by_series):
    records = []
    for (kind, number), rows in rows_by_series.items():
        for row in rows:
            record = {f.name: getattr(row, f.name) for f in fields(row) if f.compare}
            record.pop("averaged", None)
            if kind == "size":
                record |= {f"size_{n}": p for n, p in enumerate(record.pop("observed"), 1)}
            records.append({k: v + 0 for k, v in record.items()} | {"kind": kind, "series": number})
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for r in records for key in r)))
        writer.writeheader()
        writer.writerows(records)
    return path


def cut_back(case, folder):
    """Write the case as it stood a year earlier, and the rows that it then lacked."""
    data, control, last = case.data, case.control, case.data.dimensions.last_year

    def is_new(row):
        is_survey = row.season == 1 and not hasattr(row, "effort") and row.fleet not in fishing
        return row.year >= last + is_survey

    def older(rows):
        return tuple(row for row in rows if not is_new(row))

    def earlier(year):
        return year - (year in (last, last + 1))

    def shorter(blocks):
        kept = (b for b in blocks if b.first_year <= last)
        return tuple(
            replace(b, last_year=earlier(b.last_year)) if b is blocks[-1] else b for b in kept
        )

    calendar = control.calendar
    fishing = {row.fleet for rows in data.catches for row in rows}
    shares, weights = data.dimensions.season_shares, control.biology.weights
    cut = replace(
        case,
        data=replace(
            data,
            dimensions=replace(
                data.dimensions, last_year=last - 1, season_shares=shares[:-1] or shares
            ),
            catches=tuple(map(older, data.catches)),
            indices=older(data.indices),
            compositions=tuple(map(older, data.compositions)),
        ),
        control=replace(
            control,
            calendar=replace(calendar, block_groups=tuple(map(shorter, calendar.block_groups))),
            growth=rewritten(control.growth, Probability, lambda p: replace(p, given=p.given[:-1])),
            general=replace(control.general, last_deviation_year=last - 1),
            biology=replace(control.biology, weights=weights[:-1] if weights[4:] else weights),
        ),
        projection=rewritten(
            case.projection, Span, lambda s: Span(*map(earlier, vars(s).values()))
        ),
    )
    folder.mkdir()
    written(folder / "gmacs.dat", write_settings(case.settings))
    for role, text in write_texts(cut).items():
        written(folder / getattr(case.settings, f"{role}_file"), text)
    rows = {series: list(filter(is_new, own)) for series, own in all_series(data).items()}
    return write_rows(folder / "new.csv", rows)


@pytest.mark.parametrize(
    "source", reference_cases(*(f"assessments/{n}" for n in ("smbkc", "bbrkc", "nsrkc", "snow")))
)
def test_a_case_cut_back_and_advanced_has_its_own_objective(source, tmp_path):
    case = load(source)
    rows = cut_back(case, tmp_path / "old")
    old = gmacspy.load_case(tmp_path / "old", gmacs_version=case.version.name)
    found = advance(old, tmp_path / "new", data=rows)
    assert all_series(found.case.data) == all_series(case.data)
    assert found.case.control.calendar == case.control.calendar
    par = source / "admb" / "gmacs.par"
    posted = float(re.search(r"value = (\S+)", par.read_text(encoding="utf-8"))[1])
    new = found.case
    if source.name == "nsrkc":  # its season shares follow each year's fishery
        assert any("season shares varied" in choice for choice in found.choices)
        new = replace(new, data=replace(new.data, dimensions=case.data.dimensions))
    objective = gmacspy.evaluate(new, pin=par, engine="numpy").objective
    assert objective == pytest.approx(posted, abs=1e-5)


@pytest.mark.parametrize(
    "source",
    reference_cases(
        "versions/2.01*",
        "field/bbrkc_2022",
        "versions/2.20.14_smbkc",
        "versions/2.20.40*",
        "field/snow_2.01.M.10",
    ),
)
def test_each_layout_takes_a_new_row_in_every_series(source, tmp_path):
    case = load(source)
    last = case.data.dimensions.last_year
    rows = {
        series: [replace(row, year=row.year + 1) for row in own[-1:] if row.year >= last]
        for series, own in all_series(case.data).items()
    }
    found = advance(case, tmp_path / "new", data=write_rows(tmp_path / "rows.csv", rows))
    assert found.case.version == case.version
    assert all_series(found.case.data) == {
        series: own + rows[series] for series, own in all_series(case.data).items()
    }


def test_a_text_diff_shows_only_the_changes_and_each_is_listed(tmp_path):
    out = tmp_path / "new"
    done = run("advance", EXAMPLE, "--out", out, "--data", written(tmp_path / "a.csv", NEW_ROWS))
    assert done.exit_code == 0
    listed = set(re.findall(r"(\S+), line (\d+):", done.output.split("Your choices")[0]))
    changed, added = set(), []
    for name in ("gmacs.dat", "eag.dat", "eag.ctl", "eag.prj"):
        old, new = ((f / name).read_text(encoding="utf-8").split("\n") for f in (EXAMPLE, out))
        for tag, a, b, c, d in difflib.SequenceMatcher(None, old, new, False).get_opcodes():
            if tag == "replace":
                assert [re.sub(r"\d", "", line) for line in old[a:b]] == [
                    re.sub(r"\d", "", line) for line in new[c:d]
                ]
            assert tag != "delete"
            added += [" ".join(line.split()) for line in new[c:d]] * (tag == "insert")
            changed |= {(name, str(n + 1)) for n in range(c, d) if tag != "equal"}
    assert listed == changed
    assert "2022 3 1 1 1650.5 0.0316 1 1 1 0 0.2" in added
    assert "a moving window of 11 years starts in 2012" in done.output
    assert "catch 3 (Trawl_Bycatch, discarded), which ends in 2021" in done.output
    assert (out / "changes.txt").read_text(encoding="utf-8") in done.output


def test_without_data_the_case_still_fits_from_last_years_par(tmp_path, example_results):
    found = advance(gmacspy.load_case(EXAMPLE), tmp_path)
    results = gmacspy.fit(found.case, pin=example_results / "gmacs.par", hessian=False)
    assert results.status == "converged"
    assert results.years[-1] == 2022
    assert "These start from the control file: Rec_dev_est_2022." in " ".join(results.warnings)


def test_the_bridge_runs_from_last_years_fit_to_this_years(tmp_path, example_fit, example_results):
    data, out = written(tmp_path / "a.csv", NEW_ROWS), tmp_path / "new"
    pin = example_results / "gmacs.par"
    assert (
        run("advance", EXAMPLE, "--out", out, "--data", data, "--bridge", "--pin", pin).exit_code
        == 0
    )
    with (out / "bridge.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["year"] for row in rows] == ["2022"] + ["2023"] * 4
    assert "index 2" in rows[-1]["step"]
    final = gmacspy.fit(gmacspy.load_case(out), pin=pin, hessian=False)
    for row, fit in ((rows[0], example_fit), (rows[-1], final)):
        for key in ("mmb", "b_msy", "ofl"):
            assert float(row[key]) == pytest.approx(fit.management[key].value, rel=1e-4)
    assert run("advance", EXAMPLE, "--out", out, "--overwrite").exit_code == 0
    assert not (out / "bridge.csv").exists()


@pytest.mark.parametrize(
    ("encoding", "ending"), [("cp1252", "\r\n"), ("utf-16", "\r\n"), ("utf-8-sig", "\r")]
)
def test_encoding_and_line_ends_are_kept(case_folder, tmp_path, encoding, ending):
    def saved(text):
        return f"# Pêche — 20 °C\n{text}".replace("\n", ending).encode(encoding)

    advance(
        gmacspy.load_case(EXAMPLE), tmp_path / "plain", data=written(tmp_path / "a.csv", NEW_ROWS)
    )
    (case_folder / "eag.dat").write_bytes(saved((EXAMPLE / "eag.dat").read_text(encoding="utf-8")))
    advance(gmacspy.load_case(case_folder), tmp_path / "new", data=tmp_path / "a.csv")
    plain = (tmp_path / "plain" / "eag.dat").read_text(encoding="utf-8")
    assert (tmp_path / "new" / "eag.dat").read_bytes() == saved(plain)


def test_wrapped_rows_and_yaml_give_the_same_case(case_folder, tmp_path):
    data = written(tmp_path / "a.csv", NEW_ROWS)
    plain = advance(gmacspy.load_case(EXAMPLE), tmp_path / "plain", data=data).case
    values = re.sub("#.*", "", (EXAMPLE / "eag.dat").read_text(encoding="utf-8")).split()
    lines = (" ".join(values[at : at + 7]) for at in range(0, len(values), 7))
    written(case_folder / "eag.dat", "\n".join(lines))
    stored = written(tmp_path / "eag.yaml", yaml_text(gmacspy.load_case(EXAMPLE)))
    for number, source in enumerate((case_folder, stored)):
        found = advance(gmacspy.load_case(source), tmp_path / str(number), data=data).case
        assert replace(found, settings=plain.settings) == plain


def test_a_row_for_an_old_year_revises_it_or_fills_its_gap(tmp_path):
    rows = "Year;Fleet;Type;Catch\n2021;pot fishery;retained;1790,5\n1993;1;total;900\n"
    found = advance(
        gmacspy.load_case(EXAMPLE), tmp_path / "new", data=written(tmp_path / "a.csv", rows)
    )
    retained, total, _ = found.case.data.catches
    assert (retained[-1].year, retained[-1].observed) == (2021, 1790.5)
    assert [(row.year, row.observed) for row in total[3:4]] == [(1993, 900)]
    assert "for 2021 is revised: observed 1790.5 for 1785.44" in str(found)


def test_sizes_may_head_the_columns_in_any_order(tmp_path):
    case = gmacspy.load_case(EXAMPLE)
    breaks = case.data.dimensions.size_breaks[:-1]
    head = ",".join(f"{size:g}-{size + 4:g}" for size in reversed(breaks))
    counts = ",".join(map(str, reversed(range(len(breaks)))))
    data = written(tmp_path / "a.csv", f"year,type,nsamp,{head}\n2022,retained,90,{counts}\n")
    row = advance(case, tmp_path / "new", data=data).case.data.compositions[0][-1]
    assert (row.year, row.sample_size, row.observed) == (2022, 90, tuple(range(len(breaks))))


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("kind,year,fleet,observed\ncatch,2022,1,5", "line 2: this row fits more than one series"),
        ("kind,year,series,observed\ncatch,2022,9,5", "fits none of the case's series"),
        ("kind,year,fleet,observed\ncatch,2022,Pots,5", "column fleet: 'Pots' is not one of"),
        ("year,series,catch\n2202,1,5", "column year: '2202' is over 2023"),
        ("year,series,catch\n2022,1,-5", "column catch: '-5' is under 0"),
        ("year,series,catch\n2022,1,5\n2022,1,6", "line 3: this is a second row of catch 1"),
        ("year,series,catch,units\n2022,1,5,numbers", "in numbers, but catch 1"),
        ("year,series,index\n2022,2,5", "there is no column 'cv'"),
        ("year,series,observed,cv\n2022,2,5,0.1", "add a column named kind"),
        ("year,series,nsamp,size_1,size_2\n2022,1,5,1,1", "fills 2 size classes"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_written(tmp_path, rows, said):
    done = run(
        "advance", EXAMPLE, "--out", tmp_path / "new", "--data", written(tmp_path / "a.csv", rows)
    )
    assert done.exit_code == 2
    assert said in done.stderr
    assert not (tmp_path / "new").exists()


def test_a_slip_in_the_new_data_is_warned_of(tmp_path):
    data = written(tmp_path / "a.csv", NEW_ROWS.replace("1650.5", "1650500"))
    assert (
        "Probably meant: 1650.5"
        in run("advance", EXAMPLE, "--out", tmp_path / "n", "--data", data).output
    )


def test_the_cases_own_files_are_never_replaced(case_folder):
    done = run("advance", case_folder, "--out", case_folder, "--overwrite")
    assert done.exit_code == 2
    assert (case_folder / "eag.dat").read_bytes() == (EXAMPLE / "eag.dat").read_bytes()


def test_a_pin_and_files_kept_elsewhere_go_with_the_case(case_folder, tmp_path, example_results):
    (case_folder / "gmacs.pin").write_bytes((example_results / "gmacs.par").read_bytes())
    set_value(case_folder / "gmacs.dat", "start from a pin", 0, 1)
    (case_folder / "eag.dat").rename(tmp_path / "eag.dat")
    edit(case_folder / "gmacs.dat", "eag.dat", "../eag.dat")
    found = advance(gmacspy.load_case(case_folder), tmp_path / "new")
    assert found.case.sources["data"].path == tmp_path / "new" / "eag.dat"
    before, after = (
        gmacspy.evaluate(case) for case in (gmacspy.load_case(case_folder), found.case)
    )
    assert after.ssb.value[:-1] == pytest.approx(before.ssb.value)
    assert "matched by name" not in " ".join(after.warnings)


@pytest.mark.parametrize("source", reference_cases("options/m_environment"))
def test_a_linked_covariate_gains_a_year(source, tmp_path):
    case = load(copy_case(source, tmp_path / "old"))
    found = advance(case, tmp_path / "new")
    old, new = case.data.covariates[0].values, found.case.data.covariates[0].values
    assert new == (*old, old[-1])
    assert any("needs its real value" in choice for choice in found.choices)

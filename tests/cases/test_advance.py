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
from tests.model.small import Small
from tests.support import EXAMPLE, copy_case, edit, reference_cases, run, set_value

NEW_ROWS = """kind,year,series,observed,cv
catch,2022,1,1650.5,
catch,2022,2,2210,0.05
index,2022,2,1.1,0.03
"""
SEASONS = ",".join(f"season_{number}" for number in range(1, 7))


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


def shares_table(folder, by_year):
    seasons = len(next(iter(by_year.values())))
    lines = [["year", *(f"season_{n + 1}" for n in range(seasons))]]
    lines += [[year, *shares] for year, shares in by_year.items()]
    return written(folder / "shares.csv", "\n".join(",".join(map(str, each)) for each in lines))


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


@pytest.mark.slow
@pytest.mark.parametrize(
    "source", reference_cases(*(f"assessments/{n}" for n in ("smbkc", "bbrkc", "nsrkc", "snow")))
)
def test_a_case_cut_back_and_advanced_has_its_own_objective(source, tmp_path):
    case = load(source)
    rows = cut_back(case, tmp_path / "old")
    old = gmacspy.load_case(tmp_path / "old", gmacs_version=case.version.name)
    dimensions = case.data.dimensions
    shares = shares_table(tmp_path, {dimensions.last_year: dimensions.season_shares[-1]})
    advanced = advance(old, tmp_path / "new", data=[rows, shares])
    assert all_series(advanced.case.data) == all_series(case.data)
    assert advanced.case.control.calendar == case.control.calendar
    par = source / "admb" / "gmacs.par"
    posted = float(re.search(r"value = (\S+)", par.read_text(encoding="utf-8"))[1])
    objective = gmacspy.evaluate(advanced.case, pin=par).objective
    assert objective == pytest.approx(posted, abs=1e-5)


@pytest.mark.slow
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
    advanced = advance(case, tmp_path / "new", data=write_rows(tmp_path / "rows.csv", rows))
    assert advanced.case.version == case.version
    assert all_series(advanced.case.data) == {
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


@pytest.mark.slow
def test_without_data_the_case_still_fits_from_last_years_par(tmp_path, example_results):
    advanced = advance(gmacspy.load_case(EXAMPLE), tmp_path)
    results = gmacspy.fit(advanced.case, pin=example_results / "gmacs.par", hessian=False)
    assert results.status == "converged"
    assert results.years[-1] == 2022
    assert "These start from the control file: Rec_dev_est_2022." in " ".join(results.warnings)


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_wrapped_rows_and_yaml_give_the_same_case(case_folder, tmp_path):
    data = written(tmp_path / "a.csv", NEW_ROWS)
    plain = advance(gmacspy.load_case(EXAMPLE), tmp_path / "plain", data=data).case
    values = re.sub("#.*", "", (EXAMPLE / "eag.dat").read_text(encoding="utf-8")).split()
    lines = (" ".join(values[at : at + 7]) for at in range(0, len(values), 7))
    written(case_folder / "eag.dat", "\n".join(lines))
    stored = written(tmp_path / "eag.yaml", yaml_text(gmacspy.load_case(EXAMPLE)))
    for number, source in enumerate((case_folder, stored)):
        advanced = advance(gmacspy.load_case(source), tmp_path / str(number), data=data).case
        assert replace(advanced, settings=plain.settings) == plain


def test_a_row_for_an_old_year_revises_it_or_fills_its_gap(tmp_path):
    rows = "Year;Fleet;Type;Catch\n2021;pot fishery;retained;1790,5\n1993;1;total;900\n"
    advanced = advance(
        gmacspy.load_case(EXAMPLE), tmp_path / "new", data=written(tmp_path / "a.csv", rows)
    )
    retained, total, _ = advanced.case.data.catches
    assert (retained[-1].year, retained[-1].observed) == (2021, 1790.5)
    assert [(row.year, row.observed) for row in total[3:4]] == [(1993, 900)]
    assert "for 2021 is revised: observed changed from 1785.44 to 1790.5" in str(advanced)


def test_sizes_may_head_the_columns_in_any_order(tmp_path):
    case = gmacspy.load_case(EXAMPLE)
    breaks = case.data.dimensions.size_breaks[:-1]
    head = ",".join(f"{size:g}-{size + 4:g}" for size in reversed(breaks))
    counts = ",".join(map(str, reversed(range(len(breaks)))))
    data = written(tmp_path / "a.csv", f"year,type,nsamp,{head}\n2022,retained,90,{counts}\n")
    row = advance(case, tmp_path / "new", data=data).case.data.compositions[0][-1]
    assert (row.year, row.sample_size, row.observed) == (2022, 90, tuple(range(len(breaks))))


@pytest.mark.slow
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
        ("year,season_1,season_2\n2022,0.5,0.5", "need the columns season_1 to season_6"),
        (
            f"year,{SEASONS}\n2022,0.5,0.4,0,0,0,0",
            "shares must sum to 1, not 0.9",
        ),
        (f"year,{SEASONS}\n2023,1,0,0,0,0,0", "column year: '2023' is over 2022"),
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
    advanced = advance(gmacspy.load_case(case_folder), tmp_path / "new")
    assert advanced.case.sources["data"].path == tmp_path / "new" / "eag.dat"
    before, after = (
        gmacspy.evaluate(case) for case in (gmacspy.load_case(case_folder), advanced.case)
    )
    assert after.ssb.value[:-1] == pytest.approx(before.ssb.value)
    assert "matched by name" not in " ".join(after.warnings)


@pytest.mark.parametrize("source", reference_cases("options/m_environment"))
def test_a_linked_covariate_gains_a_year(source, tmp_path):
    case = load(copy_case(source, tmp_path / "old"))
    advanced = advance(case, tmp_path / "new")
    old, new = case.data.covariates[0].values, advanced.case.data.covariates[0].values
    assert new == (*old, old[-1])
    assert any("needs its real value" in choice for choice in advanced.choices)


def test_season_shares_are_taken_for_the_new_year_and_revised_for_old_ones(tmp_path):
    case = gmacspy.load_case(EXAMPLE)
    old = case.data.dimensions.season_shares
    new = {2020: old[-10], 2022: old[-20]}
    assert len({old[-1], old[-2], *new.values()}) == 4
    advanced = advance(case, tmp_path / "new", data=shares_table(tmp_path, new))
    shares = gmacspy.load_case(tmp_path / "new").data.dimensions.season_shares
    assert shares == (*old[:-2], new[2020], old[-1], new[2022])
    assert "the season shares for 2020 are revised" in str(advanced)
    assert "season shares varied" not in str(advanced)


def test_new_shares_are_refused_where_all_years_have_one_row(tmp_path):
    case = gmacspy.load_case(Small().write(tmp_path / "old"))
    with pytest.raises(gmacspy.InputError, match="one row of season shares for all years"):
        advance(case, tmp_path / "new", data=shares_table(tmp_path, {2011: (0.2, 0.3, 0.5)}))


@pytest.mark.parametrize(
    ("options", "fishing", "selectivity", "recruitment"),
    [
        ([], (2006, 2011), (2005, 2011), (2002, 2009)),
        (["--move-windows", 5], (2007, 2011), (2005, 2011), (2002, 2009)),
        (["--move-windows", 8], (2007, 2011), (2006, 2011), (2003, 2010)),
        (["--keep-lags"], (2006, 2011), (2005, 2011), (2002, 2010)),
    ],
)
def test_windows_move_only_when_asked(tmp_path, options, fishing, selectivity, recruitment):
    """The stock ends in 2010, and averages over 2006-2010, 2005-2010 and 2002-2009."""
    old = Small().write(tmp_path / "old")
    assert run("advance", old, "--out", tmp_path / "new", *options).exit_code == 0
    years = gmacspy.load_case(tmp_path / "new").projection.reference
    assert (years.fishing, years.selectivity) == (Span(*fishing), Span(*selectivity))
    assert years.recruitment == Span(*recruitment)


def test_a_revised_series_is_summed_up_in_one_line(tmp_path):
    case = gmacspy.load_case(EXAMPLE)
    factors = {2000: 0.9, 2010: 1.25}
    rows = [
        replace(row, observed=row.observed * factors.get(row.year, 1.01))
        for row in case.data.catches[0]
    ]
    data = write_rows(tmp_path / "rows.csv", {("catch", 1): rows})
    (line,) = [c for c in advance(case, tmp_path / "new", data=data).changes if "revised" in c]
    assert "for 1981-2021 is revised: observed changed by -10% (2000) to +25% (2010)" in line


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_case_keeps_its_version_year_after_year(tmp_path, encoding):
    """Files of 2.20.16 also fit 2.20.26, which joins compositions differently."""
    old = Small(version="2.20.16", sexes=2, joined=(1, 1, 2)).write(tmp_path / "2010")
    text = (old / "s.ctl").read_text(encoding="utf-8")
    (old / "s.ctl").write_text(text.rstrip(), encoding=encoding)
    assert gmacspy.load_case(old).version.name == "2.20.26"
    advanced = advance(gmacspy.load_case(old, gmacs_version="2.20.16"), tmp_path / "2011")
    assert "a comment keeps it GMACS 2.20.16" in str(advanced)
    advance(gmacspy.load_case(tmp_path / "2011"), tmp_path / "2012")
    assert gmacspy.load_case(tmp_path / "2012").version.name == "2.20.16"
    assert (tmp_path / "2012" / "s.ctl").read_text(encoding=encoding).count("2.20.16") == 1


def test_it_is_said_if_a_run_in_the_new_folder_names_another_version(tmp_path):
    case = gmacspy.load_case(Small(version="2.20.16").write(tmp_path), gmacs_version="2.20.16")
    (out := tmp_path / "new").mkdir()
    written(out / "Gmacsall.out", "## GMACS Version 2.20.20; Compiled\n")
    assert "it will be read as 2.20.20" in advance(case, out).warnings[0]
    assert gmacspy.load_case(out).version.name == "2.20.20"


@pytest.mark.slow
def test_the_bridge_shows_the_warnings_of_its_fits(tmp_path, example_results):
    """An index that is far too high can't be fitted."""
    data = written(tmp_path / "a.csv", NEW_ROWS.replace("1.1,0.03", "30,0.03"))
    case, pin = gmacspy.load_case(EXAMPLE), example_results / "gmacs.par"
    advanced = advance(case, tmp_path / "new", data=data, bridge=True, pin=pin)
    (misfit,) = [each for each in advanced.warnings if "Bridge" in each and "index 2" in each]
    assert misfit.startswith("Bridge step 5: ")
    assert ["index 2" in row["warnings"] for row in advanced.bridge.rows] == [False] * 4 + [True]


@pytest.mark.slow
@pytest.mark.search
@pytest.mark.parametrize("source", reference_cases("versions/2.01.M.10_aigkc_wag"))
def test_the_bridge_starts_from_the_published_western_aleutian_ofl(source, tmp_path):
    advanced = advance(load(source), tmp_path, bridge=True)
    assert advanced.bridge.rows[0]["ofl"] == pytest.approx(900.23, abs=0.005)

"""A report's folder: `index.html`, and the files beside it."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.resources import files

from gmacspy.report.analyses import analysis_section, safe_items
from gmacspy.report.biology import biology_items
from gmacspy.report.data import catch_fits, coverage, index_fits
from gmacspy.report.estimates import likelihood_items, management_by_run, parameter_items
from gmacspy.report.growth import growth_fits, growth_items
from gmacspy.report.headings import ADVICE, DIAGNOSTICS
from gmacspy.report.population import abundance_items, numbers_at_size, recruitment_deviations
from gmacspy.report.residuals import residual_items
from gmacspy.report.sizes import composition_fits
from gmacspy.report.specifications import saved_tables, specification_items
from gmacspy.report.stock import stock_items
from gmacspy.report.verdict import advice_table, closing_notes, verdicts
from gmacspy.runs import observations
from gmacspy.runs.run import FinishedRun
from gmacspy.runs.stored import Stored
from gmacspy.tables.folder import ResultsFolder, summary_head
from gmacspy.tables.page import Item, PageSection, PageTable, Plot, drawing, page_html
from gmacspy.tables.table import Cells

INDEX = "index.html"


def _sections(runs: list[FinishedRun], analyses: Sequence[Stored], seed: int) -> list[PageSection]:
    """The page's sections, in a reviewer's order: verdict, status, fits, diagnostics, the rest."""
    order = [*DIAGNOSTICS, *ADVICE]
    saved = saved_tables(runs, analyses)
    specified: list[Item] = specification_items(runs, saved)
    specified += safe_items(saved.stored, runs) if saved else []
    closing = PageSection("Software and files", [*closing_notes(runs, analyses)])
    numbered = sorted(
        (pair for pair in enumerate(analyses, 1) if not (saved and pair[1] is saved.stored)),
        key=lambda pair: order.index(pair[1].command) if pair[1].command in order else len(order),
    )
    diagnostics, others = (
        [
            analysis_section(number, each, runs)
            for number, each in numbered
            if (each.command in DIAGNOSTICS) == is_diagnostic
        ]
        for is_diagnostic in (True, False)
    )
    if not runs:
        opening = [PageSection("Stock status", specified)] if specified else []
        return [*opening, *diagnostics, *others, closing]
    legal_size = saved.stored.summary.get("legal_size") if saved else None
    indices = {run.name: observations.indices(run) for run in runs}
    compositions = {run.name: observations.compositions(run, seed) for run in runs}
    advice: list[Item] = [advice_table(runs), management_by_run(runs)]
    status = [*stock_items(runs, "mmb"), *specified]
    status += advice if len(runs) == 1 else advice[::-1]
    sections = [
        PageSection("Verdict", []),
        PageSection("Stock status", status + stock_items(runs, "control_rule", "ofl")),
        PageSection("Fits to indices and catch", [*index_fits(indices), *catch_fits(runs)]),
        PageSection("Fits to size compositions", composition_fits(compositions)),
        PageSection("Fits to growth data", growth_fits(runs)),
        PageSection("Residuals", residual_items(runs, indices, compositions)),
        *diagnostics,
        PageSection("Abundance", abundance_items(runs, legal_size) + numbers_at_size(runs)),
        PageSection(
            "Recruitment and fishing",
            [
                *stock_items(runs, "recruitment"),
                *recruitment_deviations(runs),
                *stock_items(runs, "fishing_mortality", "dynamic_b0"),
            ],
        ),
        PageSection("Selectivity and biology", biology_items(runs) + growth_items(runs)),
        *others,
        PageSection("Data", coverage(runs, indices, compositions)),
        PageSection("Parameters", parameter_items(runs)),
        PageSection("Likelihoods", likelihood_items(runs)),
        closing,
    ]
    return [sections[0], *(each for each in sections[1:] if each.items)]


def _visible(item: Item, runs: Sequence[FinishedRun]) -> Item:
    """A lone run's name is not repeated down the page."""
    if not (isinstance(item, PageTable) and len(runs) == 1 and item.headings[:1] == ["Run"]):
        return item
    if all(row[0] == runs[0].name for row in item.rows):
        return replace(item, sheet=Cells(item.headings[1:], [row[1:] for row in item.rows]))
    return item


def report_files(
    runs: list[FinishedRun], analyses: Sequence[Stored], seed: int
) -> dict[str, str | bytes]:
    with drawing():
        sections = _sections(runs, analyses, seed)
    named = [run.outputs.stock for run in runs] or [
        each.summary.get("stock", "") for each in analyses
    ]
    stocks = dict.fromkeys(name.replace("_", " ") for name in named if name)
    by_run, notes = verdicts(runs, analyses)
    if len(runs) == 1:
        sections[0].items[:0] = notes
    page = page_html(
        "; ".join(stocks) or "Crab assessment",
        [replace(each, items=[_visible(item, runs) for item in each.items]) for each in sections],
        extension=files(__package__).joinpath("page.html").read_text(encoding="utf-8"),
        figure_folder="figures/",
        table_folder="tables/",
        verdicts=by_run,
        first_notes=notes if len(runs) > 1 else [],
        seed=seed,
    )
    written: dict[str, str | bytes] = {INDEX: page}
    for item in (item for section in sections for item in section.items):
        if isinstance(item, Plot):
            written[f"figures/{item.name}.png"] = item.png
            written |= {f"figures/{item.name}.csv": item.csv} if item.csv else {}
        elif isinstance(item, PageTable):
            written[f"tables/{item.name}.csv"] = item.csv or item.sheet.csv()
    return written


def write_report(
    runs: list[FinishedRun], analyses: Sequence[Stored], folder: ResultsFolder, seed: int
) -> None:
    files = report_files(runs, analyses, seed)
    summary = {
        **summary_head("report"),
        "seed": seed,
        "runs": [
            {
                "name": run.name,
                "path": str(run.outputs.path),
                "fit": run.signature,
                "weight_unit": run.outputs.weight_unit,
            }
            for run in runs
        ],
        "analyses": [str(each.folder) for each in analyses],
    }
    folder.write(files, summary)

"""What is printed at the end of a fit or an evaluation."""

from rich import box
from rich.console import Console
from rich.table import Table

from gmacspy.management.derived import Quantity
from gmacspy.results.optima import near_in_words, reached_in_words
from gmacspy.results.results import Results, run_of
from gmacspy.results.table import rounded

figure = rounded


def new_console() -> Console:
    """Names from the user's files are printed as they are, and lines are never folded."""
    return Console(markup=False, highlight=False, emoji=False, soft_wrap=True)


def new_table(title: str, *columns: str) -> Table:
    """The first column is text, and the others are numbers."""
    table = Table(title=title, title_justify="left", box=box.SIMPLE_HEAD, show_edge=False)
    for number, column in enumerate(columns):
        table.add_column(column, justify="right" if number else "left", overflow="fold")
    return table


def _management_table(results: Results) -> Table:
    case, found = results.case, results.management
    rule, weight = case.projection.rule, case.settings.weight_unit
    title = f"Management quantities for {case.end_year + 1}, Tier {rule.tier}"
    table = new_table(title, "Quantity", "Estimate", "Std. error", "Unit")

    def add(label: str, quantity: Quantity, unit: str) -> None:
        table.add_row(label, figure(quantity.value), figure(quantity.standard_error), unit)

    add("MMB", found["mmb"], weight)
    add("B_MSY", found["b_msy"], weight)
    add("Status (MMB / B_MSY)", found["status"], "ratio")
    add("F_MSY", found["f_msy"], "per year")
    add("F_OFL", found["f_ofl"], "per year")
    add("OFL", found["ofl"], weight)
    by_fleet = zip(case.data.dimensions.fleets, *results.management_by_fleet["ofl"], strict=True)
    for fleet, value, error in by_fleet:
        if value:
            add(f"  {fleet}", Quantity(value, error), weight)
    add(f"ABC ({rule.buffer:g} x OFL)", found["abc"], weight)
    add(f"ABC (P* = {run_of(results).p_star:g})", found["abc_p_star"], weight)
    if "mey" in found:
        add("F_MEY", found["f_mey"], "per year")
        add("B_MEY", found["b_mey"], weight)
        add("Profit at F_MEY", found["mey"], "per year")
    return table


def show_results(console: Console, results: Results) -> None:
    estimate, names = run_of(results).estimate, results.parameter_names
    console.print()
    earlier = len(results.input_warnings)  # they were printed before the run
    for warning in results.warnings[earlier:]:
        console.print(f"Warning: {warning}", style="yellow")
    if earlier:
        console.print("Read the warnings about the inputs above, too.", style="yellow")
    console.print(f"\n{results.case.settings.stock}: {results.status}", style="bold")
    console.print(f"Objective         {results.objective:.8f}")
    gradient = f"{abs(results.largest_gradient):.2e} ({names[estimate.steepest]})"
    console.print(f"Largest gradient  {gradient if results.estimated.any() else 'none'}")
    if search := results.search:
        console.print(f"Optimum           {reached_in_words(search)}")
        if near := near_in_words(search):
            console.print(f"Other optima      {near}")
    bound = ", ".join(names[index] for index in estimate.on_bounds)
    held = " (held out of the Hessian)" if bound and estimate.curvature else ""
    console.print(f"On bounds         {bound or 'none'}{held}\n")
    if results.management:
        console.print(_management_table(results))
        console.print()
    for problem in results.problems:
        console.print(f"FAILED: {problem}", style="bold red")

"""What `fit` and `eval` print of a case's random effects."""

from collections.abc import Mapping
from typing import Any

from rich.console import Console

from gmacspy.cli.display import figure, new_table
from gmacspy.results.optima import near_in_words, reached_in_words
from gmacspy.results.results import Results, quantities_in

_COMPARED = {"mmb": "MMB", "b_msy": "B_MSY", "f_ofl": "F_OFL", "ofl": "OFL", "abc": "ABC"}


def show_variances(console: Console, summary: Mapping[str, Any]) -> None:
    """`summary` is `Results.random_effects`."""
    counts = f"{summary['fixed']} fixed effects, {summary['random']} random"
    console.print(f"AIC               {summary['aic']:.2f} ({counts})")
    if penalised := summary["penalised"]:
        console.print(f"Started from      the penalised fit, {penalised['status']}")
        console.print(f"Its optimum       {reached_in_words(penalised['search'])}")
        if near := near_in_words(penalised["search"], with_pins=False):
            console.print(f"Its other optima  {near}")
    console.print()
    for row in summary["variances"]:
        if row["parameter"] == "sigma":
            console.print(f"{row['process']} ({row['form']})")
        interval = "" if row["estimated"] else ", held"
        if row["lower_95"] is not None and row["upper_95"] is not None:
            interval = f", 95% interval {row['lower_95']:.3g} to {row['upper_95']:.3g}"
        console.print(f"  {row['parameter']:6}{row['value']:.4g}{interval}")
    if years := summary["reference_point_m_years"]:
        span = f"M of {years[0]}" if years[0] == years[1] else "mean M of {} to {}".format(*years)
        console.print(f"Reference points take the {span}, as the projection file asks.")


def show_penalised_advice(console: Console, results: Results) -> None:
    """Beside the marginal fit's."""
    penalised = results.random_effects and results.random_effects["penalised"]
    if not (penalised and penalised["management"] and results.management):
        return
    title = "Beside the penalised fit, as ADMB makes it"
    table = new_table(title, "Quantity", "Marginal", "Penalised", "Change")
    for name, label in _COMPARED.items():
        ours, theirs = results.management[name].value, quantities_in(penalised)[name].value
        change = f"{ours / theirs - 1.0:+.1%}" if theirs > 1e-8 else ""
        table.add_row(label, figure(ours), figure(theirs), change)
    console.print(table)
    console.print()

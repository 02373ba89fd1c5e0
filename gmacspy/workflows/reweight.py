"""What `gmacspy reweight` writes."""

from collections.abc import Sequence
from typing import Any

from gmacspy.analyses.batch import Outcome
from gmacspy.analyses.components import composition_name
from gmacspy.analyses.restating import case_files
from gmacspy.analyses.reweight import largest_change, reweighted, runaways
from gmacspy.output.figures import colours, literal, new_figure, png
from gmacspy.output.summary import plain
from gmacspy.results.table import csv_of_records
from gmacspy.spec.case import Case, Source
from gmacspy.workflows import Product

NAMES = ("reweight.csv", "rounds.csv", "reweight.png")
CASE, FIT = "case", "fit"
_HEADLINES = ("objective", "terminal_mmb", "mmb", "b_msy", "ofl")


def reweight_product(
    case: Case, pin: Source | None, numbers: list[int], rounds: Sequence[Outcome], tolerance: float
) -> Product:
    """Round 0 is the base fit. The new case is written only if the weights settled."""
    records, last = [each.record for each in rounds if each.record], rounds[-1]
    names = [composition_name(case, number) for number in numbers]
    rows = [
        {"round": round_, "series": number, "name": name, "lambda": used, "francis": implied}
        for round_, record in enumerate(records)
        for number, name, used, implied in zip(
            numbers, names, record["lambdas"], record["implied"], strict=True
        )
    ]
    by_round = [
        {"round": number}
        | {name: each.record.get(name) for name in _HEADLINES}
        | {"largest_change": plain(largest_change(each.record)) if each.record else None}
        | {"reason": each.failure}
        for number, each in enumerate(rounds)
    ]
    files: dict[str, str | bytes] = {
        "reweight.csv": csv_of_records(rows),
        "rounds.csv": csv_of_records(by_round),
        "reweight.png": _figure(case, names, records),
    }
    problems = [f"Round {len(rounds) - 1}: {last.failure}"] if last.failure else []
    is_settled = largest_change(records[-1]) <= tolerance
    control = None
    if is_settled:
        new = reweighted(case, dict(zip(numbers, records[-1]["lambdas"], strict=True)))
        files |= case_files(new, pin, CASE)
        content = new.sources["control"].content
        control = next((name for name, file in files.items() if file == content), CASE)
    elif growing := runaways(records[0], records[-1]):
        problems.append(
            f"The weight of series {', '.join(names[place] for place in growing)} grows without "
            "end, as the model can fit its mean sizes exactly, so there is no new control file. "
            "Choose the other series with --series."
        )
    else:
        problems.append(
            f"The weights did not settle in {len(rounds) - 1} rounds, so there is no new control "
            "file. Allow more with --rounds, or choose fewer series with --series."
        )
    series = [
        {"series": row["series"], "name": row["name"], "before": before}
        | {"after": row["lambda"], "francis": plain(row["francis"])}
        for row, before in zip(rows[-len(numbers) :], records[0]["lambdas"], strict=True)
    ]
    summary = {"settled": is_settled, "control_file": control, "series": series, "rounds": by_round}
    return Product(files, summary, problems)


def _figure(case: Case, names: list[str], records: list[dict[str, Any]]) -> bytes:
    figure, (weights, biomass) = new_figure(1, 2)
    for place, (name, colour) in enumerate(zip(names, colours(len(names)), strict=True)):
        lambdas = [record["lambdas"][place] for record in records]
        weights.plot(lambdas, "o-", color=colour, markersize=4, label=literal(name))
    weights.set(ylabel="Lambda", ylim=(0, None))
    biomass.plot([record["terminal_mmb"] for record in records], "o-", color="black", markersize=4)
    biomass.set_ylabel(f"Terminal MMB ({literal(case.settings.weight_unit)})")
    biomass.set_ylim(0, 1.1 * biomass.get_ylim()[1])
    for axes in (weights, biomass):
        axes.set_xlabel("Round")
        axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    figure.legend(title="Series", loc="outside right center", fontsize="small")
    figure.suptitle(f"{literal(case.settings.stock)}: Francis weights")
    return png(figure)

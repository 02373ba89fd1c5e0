"""The objective by data series, as the diagnostics show it."""

from gmacspy.results.results import Results, run_of


def by_series(results: Results) -> list[tuple[str, str, float]]:
    """Component, series and value after emphasis. They sum to the objective.

    Any component but catch, index and size is one row, whose series is empty.
    """
    run, rows = run_of(results), []
    for name, values in run.objective.by_component(run.evaluation).items():
        if name in ("catch", "index", "size"):
            pairs = zip(run.objective.components[name].series, values.tolist(), strict=True)
            rows += [(name, *pair) for pair in pairs]
        else:
            rows.append((name, "", float(values.sum())))
    return rows

"""Runs that never took place, whose marks and summaries can be worked out by hand."""

from matplotlib.figure import Figure

import certhier
from certhier.experiments.reporting.plots.comparison import PLOTS
from certhier.experiments.reporting.rows import judge
from certhier.experiments.runlog import Record


def record(certificate, bound, seconds=1.0, backend="native", problem="p", digest="", **values):
    search, repeat, memory = values.pop("search", 0), values.pop("repeat", 0), values.pop("gb", 0.1)
    options = {"certificate": certificate, "backend": backend, "threads": 1, "gap": 1e-5}
    options |= values.pop("options", {})
    stages = {"build": seconds / 4, "solve": seconds / 2, "verify": seconds / 4, "search": search}
    if values.get("status") == "limit":
        values.setdefault(
            "stopped", "time" if seconds >= options.get("time_limit", 0) else "memory"
        )
    values.setdefault(
        "ladder", [{"bound": bound, "relaxation_value": bound}] * values.pop("rounds", 0)
    )
    result = certhier.Result(
        **{"status": "bound", "relaxation_value": bound, "cpu_seconds": None} | values,
        bound=bound,
        problem=problem,
        certificate=certificate,
        backend=backend,
        seconds=stages | {"total": seconds + search},
    )
    return Record("", digest, options, result, memory, machine={"cores": 2}, repeat=repeat)


def drawn(plot, records):
    """The panels of a plot."""
    figure = Figure()
    PLOTS[plot].plan(judge(records), None).draw(figure)
    return figure.axes

"""The outcome of a comparison."""

from __future__ import annotations

import copy
import numbers
import shutil
import sys
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any, overload

from certhier.algebra.arguments import switch
from certhier.algebra.polynomial import natural_key
from certhier.core.specs import name_in
from certhier.errors import InputError
from certhier.experiments.reporting import reports
from certhier.experiments.reporting.reports import html, text
from certhier.experiments.reporting.rows import grouped, judge, request
from certhier.experiments.reporting.series import PLUGINS
from certhier.experiments.reporting.summary import first_exact_levels, standings
from certhier.experiments.runlog import Record, read_log
from certhier.jobs.files import PathLike, as_path, refuse_overwriting
from certhier.relaxation.result import Result


class Table(Sequence[Result]):
    """The runs of a comparison, as a sequence of results that prints as a table.

    Get one from `certhier.compare`, or from a run log with `Table.read`.
    """

    def __init__(self, records: Iterable[Record], log: PathLike | None = None) -> None:
        self._records = list(records)
        has_bounds = any(record.options.get("verify", True) for record in self._records)
        self._rows = judge(self._records, "bound" if has_bounds else "relaxation")
        self._log = None if log is None else as_path(log).absolute()

    @classmethod
    def read(cls, path: PathLike) -> Table:
        """The runs in a log. Of a run that was done with different software, the latest counts."""
        latest = []
        for records in grouped(read_log(path), request).values():
            repeats = {r.repeat: r for r in records if r.key == records[-1].key}
            latest += [repeats[number] for number in sorted(repeats)]
        # Parallel runs are logged as they end, so put the levels of each hierarchy back in order.
        hierarchies = grouped(
            latest, lambda r: (r.result.problem, name_in(str(r.options.get("certificate"))))
        )
        ordered = (record for runs in hierarchies.values() for record in sorted(runs, key=_level))
        return cls(ordered, path)

    def by_value(self, value: str) -> Table:
        """The table that shows and compares each run's `"bound"`, or its `"relaxation"` value."""
        table = copy.copy(self)
        table._rows = judge(self._records, value)
        return table

    def to_dicts(self) -> list[dict[str, Any]]:
        """What `certhier compare --json` prints.

        Each has the keys of `Result.to_dict`, and `gap` (to the best point of any run on the
        problem), `best`, `disagrees`, `peak_memory` (gigabytes), `threads`, `time` (the median of
        build + solve + verify), `cpu_time`, `spread`, `repeats`, `tied` and `closed`.
        """
        return [row.to_dict() for row in self._rows]

    def summary(self) -> dict[str, Any]:
        """What `certhier report --summary --json` prints.

        `methods` has each method's counts of outcomes, and the shifted geometric mean of its times.
        `first_exact_level` gives, by hierarchy and then by problem, a level or `None`.
        """
        return {
            "methods": [asdict(standing) for standing in standings(self._rows)],
            "first_exact_level": first_exact_levels(self._rows),
        }

    def to_pandas(self) -> Any:
        """A `DataFrame` with the columns of the CSV report. Needs pandas."""
        import pandas

        from certhier.experiments.reporting.reports.csv import FIELDS, flat

        return pandas.DataFrame([flat(row) for row in self._rows], columns=FIELDS)

    def to_text(self, width: int | None = None, *, summary: bool = False) -> str:
        """The table as it prints. To fit a `width`, the least important columns are left out."""
        if not isinstance(width, numbers.Real | None):
            raise InputError(f"the width must be a number of characters, not {width!r}")
        return text.render(self._rows, width, switch(summary, "summary"))

    def write(
        self,
        path: PathLike,
        plot: str | None = None,
        *,
        summary: bool = False,
        width: float | None = None,
    ) -> None:
        """Write a report: `.html`, `.md`, `.tex` or `.csv`, or plots as `.png`, `.svg` or `.pdf`.

        A picture has every plot that applies, unless `plot` names one of `bounds`, `rounds`,
        `gaps`, `stages`, `profile` and `scaling`. `width` is in inches. With `summary`, a document
        has only the summaries over problems, for each family too.
        """
        refuse_overwriting(self._log, path)
        reports.write(self._rows, path, plot, switch(summary, "summary"), width)

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        if isinstance(index, slice):
            return [row.result for row in self._rows[index]]
        return self._rows[index].result

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return self.to_text(shutil.get_terminal_size().columns if sys.stdout.isatty() else None)

    def _repr_html_(self) -> str:
        return html.tables(self._rows)


def _level(record: Record) -> list[Any]:
    return [natural_key(str(record.options.get(kind))) for kind in PLUGINS]

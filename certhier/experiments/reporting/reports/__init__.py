"""Writes the rows of a comparison in the format that a file's name asks for."""

from __future__ import annotations

import warnings
from collections.abc import Callable

from certhier.errors import InputError
from certhier.experiments.reporting.plots import PICTURES, check_picture
from certhier.experiments.reporting.reports import csv, html, latex, markdown
from certhier.experiments.reporting.rows import Rows
from certhier.jobs.files import PathLike, check_writable, ending, write_atomically

_DOCUMENTS: dict[str, Callable[[Rows, bool], str]] = {
    ".html": html.render,
    ".md": markdown.render,
    ".tex": latex.render,
    ".csv": csv.render,
}


def check_destination(path: PathLike, plot: str | None = None) -> None:
    if plot is not None:
        check_picture(path)
    if ending(path) not in (*_DOCUMENTS, *PICTURES):
        endings = ", ".join((*_DOCUMENTS, *PICTURES))
        raise InputError(f"the name of a report must end in one of {endings}", str(path))
    check_writable(path)


def write(rows: Rows, path: PathLike, plot: str | None, summary: bool, width: float | None) -> None:
    check_destination(path, plot)
    suffix = ending(path)
    if width is not None and suffix not in PICTURES:
        warnings.warn("the width has no effect on a document", stacklevel=3)
    if suffix in PICTURES:
        if summary:
            warnings.warn("the summary has no effect on a picture", stacklevel=3)
        from certhier.experiments.reporting.plots.comparison import picture

        write_atomically(path, picture(rows, suffix, plot, width))
    else:
        write_atomically(path, _DOCUMENTS[suffix](rows, summary))

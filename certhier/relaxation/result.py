"""The verified answer to one run."""

from __future__ import annotations

import copy
import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, Literal

from certhier.algebra.arguments import whole_number
from certhier.core.tolerances import scale_of
from certhier.errors import InputError
from certhier.verification.points import PointCheck

if TYPE_CHECKING:
    from certhier.algebra.polynomial import Polynomial
    from certhier.relaxation.decomposition import Decomposition
    from certhier.relaxation.moments import MomentMatrix

Status = Literal[
    "optimal",
    "bound",
    "feasible",
    "unverified",
    "no_certificate",
    "infeasible",
    "inaccurate",
    "limit",
    "skipped",
    "error",
]
Guarantee = Literal["exact", "validated", "numerical"]  # the last only in old run logs
Stop = Literal["time", "memory", "interrupt"]
Functional = Callable[[Any], complex | None]  # of an expression; None where it is not determined

ANSWERED = frozenset({"optimal", "bound", "feasible", "unverified", "no_certificate", "infeasible"})
STAGES = ("build", "solve", "verify", "search", "total")
STOPPED_AT = "stopped at the"  # opens the message of a run that was killed at a limit
CUT_SHORT = {"time": "for want of time", "memory": "for want of memory", "interrupt": "by Ctrl-C"}

_POINTS_SHOWN, _COORDINATES_SHOWN = 6, 12  # so that a printed result fits on a screen


def relative_gap(bound: float | None, value: float | None) -> float | None:
    return None if bound is None or value is None else abs(value - bound) / scale_of(value)


def _no_seconds() -> dict[str, float]:
    return dict.fromkeys(STAGES, 0.0)


def _no_sizes() -> dict[str, Any]:
    return {"rows": None, "psd_blocks": [], "nonnegative": None, "free": None}


@dataclass(frozen=True, kw_only=True)
class Result:
    """What a run established, in the user's variables, units and sense.

    Rely on `bound`; `relaxation_value` is only what the solver said. `proof`, `decomposition` and
    `moment_matrices` exist in Python alone, and the rest are the keys of `to_dict`.
    """

    status: Status
    bound: float | None = None
    guarantee: Guarantee | None = None
    relaxation_value: float | None = None
    proved_bound: str | None = None
    best_value: float | None = None
    minimizers: list[dict[str, Any]] = field(default_factory=list)
    feasibility: PointCheck | None = None
    unbounded: dict[str, str] | None = None
    unknowns: dict[str, str] | None = None
    rank: int | None = None
    problem: str = ""
    sense: Literal["min", "max"] = "min"
    certificate: str | None = None
    equator: str | None = None
    backend: str | None = None
    symmetry: str = "none"
    strengthening: list[str] = field(default_factory=list)
    retries: list[str] = field(default_factory=list)
    ladder: list[dict[str, Any]] = field(default_factory=list)
    sizes: dict[str, Any] = field(default_factory=_no_sizes)
    seconds: dict[str, float] = field(default_factory=_no_seconds)
    message: str = ""
    formulation: str | None = None
    reductions: list[dict[str, Any]] = field(default_factory=list)
    cpu_seconds: dict[str, float] | None = field(default_factory=_no_seconds)  # old logs have none
    stopped: Stop | None = None
    numerical: dict[str, str] | None = None
    # These are not compared, and are no part of the JSON.
    proof: dict[str, Any] | None = field(default=None, repr=False, compare=False)
    decomposition: Decomposition | None = field(default=None, repr=False, compare=False)
    moment_matrices: tuple[MomentMatrix, ...] = field(default=(), repr=False, compare=False)
    _functionals: tuple[Functional, ...] = field(default=(), repr=False, compare=False)
    _arguments: dict[str, tuple[str, ...]] = field(default_factory=dict, repr=False, compare=False)

    @property
    def gap(self) -> float | None:
        """The distance from `bound` to `best_value`, over `max(1, abs(best_value))`."""
        return relative_gap(self.bound, self.best_value)

    @property
    def solution(self) -> dict[str, Polynomial]:
        """A program's `unknowns` as polynomials. The name of a matrix gives an array of them."""
        from certhier.model.syntax.unknowns import Values

        return Values(self.unknowns or {}, self._arguments)

    def moment(self, p: Any, claim: int = 0) -> Any:
        """The dual functional at a polynomial: its mean, as if over the minimizers.

        `claim` picks one of a program's claims. Raises `InputError` if it is not determined.
        """
        if not (count := len(self._functionals)):
            raise InputError(f"this result has no dual solution; its status is {self.status}")
        if whole_number(claim, "claim") >= count:
            raise InputError(f"there is no claim {claim}: they are numbered from 0 to {count - 1}")
        if (value := self._functionals[claim](p)) is None:
            raise InputError(f"this level does not determine the moment of {p}; try a higher one")
        return value

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        names = (f.name for f in fields(self) if f.compare)
        values = {name: copy.deepcopy(getattr(self, name)) for name in names}
        for point in values["minimizers"]:  # JSON has no complex numbers
            point |= {v: f"{z.real}{z.imag:+}j" for v, z in point.items() if type(z) is complex}
        return values

    def __str__(self) -> str:
        return "\n".join(f"{label:<14}{text}" for label, text in _lines(self))

    def _repr_html_(self) -> str:
        cell = 'style="text-align:left"'
        rows = (
            f"<tr><th {cell}>{k}</th><td {cell}>{html.escape(v)}</td></tr>" for k, v in _lines(self)
        )
        return f"<table>{''.join(rows)}</table>"


def new_result(
    functionals: Sequence[Functional] = (), arguments: Any = (), **values: Any
) -> Result:
    """With the `functionals` behind `moment`, and each unknown's `arguments` for `solution`."""
    return Result(**values, _functionals=tuple(functionals), _arguments=dict(arguments))


def without_matrices(result: Result) -> Result:
    return replace(result, decomposition=None, moment_matrices=(), _functionals=())


def _lines(result: Result) -> list[tuple[str, str]]:
    """Labelled lines for a person to read."""
    side, point = ("lower", "minimizer") if result.sense == "min" else ("upper", "maximizer")
    lines = [("problem", result.problem), ("status", result.status)]
    if result.stopped:
        lines.append(("cut short", CUT_SHORT[result.stopped]))
    if result.bound is None and result.relaxation_value is not None and not result.unknowns:
        lines.append(("relaxation", f"{result.relaxation_value:.10g} (not verified)"))
    if result.bound is not None:
        lines.append((f"{side} bound", f"{result.bound:.10g} ({result.guarantee})"))
    if result.best_value is not None:
        gap = "" if result.gap is None else f" (gap {result.gap:.1e})"
        unshown = ", feasible by its residuals only" * (result.feasibility == "residual")
        lines.append(("best value", f"{result.best_value:.10g}{gap}{unshown}"))
    lines += [("unknown", f"{name} = {text}") for name, text in (result.unknowns or {}).items()]
    if result.unknowns is None:
        lines += [("numerical", f"{k} = {text}") for k, text in (result.numerical or {}).items()]
    label = point if result.status == "optimal" else "best point"
    lines += [(label, _point(x)) for x in result.minimizers[:_POINTS_SHOWN]]
    if len(result.minimizers) > _POINTS_SHOWN:
        lines.append(("", f"and {len(result.minimizers) - _POINTS_SHOWN} more"))
    plugins = filter(None, (result.certificate, result.equator, result.backend))
    lines += [("method", " / ".join(plugins)), ("strengthened", "; ".join(result.strengthening))]
    if result.symmetry != "none":
        lines.append(("symmetry", result.symmetry))
    lines.append(("retried", "; ".join(result.retries)))
    if result.sizes["rows"] is not None:
        lines.append(("size", sizes_in_brief(result.sizes)))
    lines.append(("reductions", reductions_in_brief(result.reductions)))
    stages = ", ".join(f"{stage} {result.seconds[stage]:.2f}" for stage in STAGES[:-1])
    lines += [("seconds", f"{result.seconds['total']:.2f} ({stages})"), ("note", result.message)]
    return [(label, text) for label, text in lines if text]


def reductions_in_brief(reductions: Sequence[dict[str, Any]]) -> str:
    """Their names, each with the size that it left if that is new."""
    words, before = [], None
    for step in reductions:
        size = f"{step['rows']:,} rows, {step['unknowns']:,} unknowns"
        words.append(step["name"] if size == before else f"{step['name']} ({size})")
        before = size
    return ", ".join(words)


def _point(point: dict[str, Any]) -> str:
    def short(x: Any) -> Any:
        return complex(short(x.real), short(x.imag)) if type(x) is complex else round(x, 9) + 0.0

    shown = [f"{name} = {short(value):.6g}" for name, value in point.items()]
    if len(shown) > _COORDINATES_SHOWN:
        shown[_COORDINATES_SHOWN:] = [f"... ({len(point)} variables)"]
    return ", ".join(shown)


def sizes_in_brief(sizes: dict[str, Any]) -> str:
    blocks = sizes["psd_blocks"]
    parts = [
        f"{sizes['rows']:,} rows",
        f"{sizes['nonnegative']:,} nonnegative",
        f"{sizes['free']:,} free",
    ]
    if len(blocks) == 1:
        parts.append(f"a PSD block of order {blocks[0]}")
    elif blocks:
        parts.append(f"{len(blocks):,} PSD blocks of order up to {max(blocks)}")
    if sizes.get("exponential"):
        parts.append(f"{sizes['exponential']:,} exponential cones")
    return ", ".join(parts)

"""What a plugin is: a certificate, an equator or a backend."""

from __future__ import annotations

import functools
import inspect
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal, TypeVar

from certhier.core.specs import join_spec
from certhier.errors import Incompatible

if TYPE_CHECKING:
    from certhier.algebra.polynomial import Monomial
    from certhier.core.conic import ConicProgram, Cost, Floats, Shape, Solution
    from certhier.core.identity import Identity
    from certhier.model.problem import Problem
    from certhier.reductions.expansion import Expansion
    from certhier.relaxation.result import Result

P = TypeVar("P", bound="Plugin")

LOADED_AT = time.time()  # every plugin is defined later, so an older file holds its true source


class Plugin:
    """A class with a `name`, whose constructor's arguments are the options in `name:key=value`.

    Keep each option in an attribute of the same name, as a dataclass does, and raise `InputError`
    or `ValueError` for a bad one. An argument whose name starts with `_` is no option: it carries
    what one round hands to the next.
    """

    name: ClassVar[str] = ""
    _spelt_out: ClassVar[tuple[str, ...]] = ()  # options that `spec` shows though they are defaults

    @property
    def spec(self) -> str:
        """The text that names this plugin, with its options, on the command line."""
        given, options = self._spelt_out, {}
        for key, parameter in options_of(type(self)).parameters.items():
            value = getattr(self, key, parameter.default)
            differs = getattr(value, "ndim", 0) or value != parameter.default  # arrays always do
            if value is not parameter.empty and (key in given or differs):
                options[key] = value
        return join_spec(self.name or type(self).__name__, options)


# Reading a signature is slow, and each solve asks for those of all plugins.
_signature: Callable[[type], inspect.Signature] = functools.lru_cache(256)(inspect.signature)


def options_of(plugin: type[Plugin]) -> inspect.Signature:
    parameters = _signature(plugin).parameters.values()
    return inspect.Signature([p for p in parameters if not p.name.startswith("_")])


def with_options(plugin: type[P], options: dict[str, Any]) -> P:
    """A new plugin, whose `spec` shows every one of these options."""
    made, parameters = plugin(**options), _signature(plugin).parameters
    defaults = [key for key in parameters if options.get(key, ...) == parameters[key].default]
    if defaults:
        object.__setattr__(made, "_spelt_out", tuple(defaults))
    return made


class Certificate(Plugin, ABC):
    """The mathematics of one hierarchy at one level.

    `invariance` says which changes of variables leave the level's value as it is, and so may be
    made to help the solver: `"none"`, `"scaling"` (x -> a*x) or `"affine"` (x -> a*x + b).
    Only one that `takes_operators` is given a problem in operators.
    """

    invariance: ClassVar[Literal["none", "scaling", "affine"]] = "none"
    takes_operators: ClassVar[bool] = False

    @abstractmethod
    def identity(self, problem: Problem) -> Identity:
        """The identity for a presolved problem, which is a minimisation over real variables."""

    @classmethod
    def ladder(cls, problem: Problem) -> Iterable[Certificate]:
        """The levels that the automatic mode may try on this problem, cheapest first."""
        return ()

    def refine(self, problem: Problem, result: Result) -> Certificate | None:
        """The certificate to try next, given this one's result, or `None` to stop.

        `problem` is the one that `identity` got, and `result` is in its variables.
        """
        return None


def is_adaptive(certificate: Certificate) -> bool:
    return type(certificate).refine is not Certificate.refine


def refuse_if_meaningless(certificate: Certificate, problem: Problem) -> None:
    if problem.typed.operators and not certificate.takes_operators:
        raise Incompatible(
            f"{certificate.spec} needs variables that commute; for operators try npa"
        )


@dataclass(frozen=True)
class Equations:
    """A program whose variables are those of the `Expansion`, in order, and the way back.

    `moments(dual, monomials)` applies the linear functional of a dual solution to monomials.
    `dual_at(point)` is the dual whose functional is the value at a point, for a warm start.
    """

    program: ConicProgram
    moments: Callable[[Floats, Sequence[Monomial]], Floats]
    dual_at: Callable[[Floats], Floats] | None = None


class Equator(Plugin, ABC):
    """A way to state, as linear equations, that the two sides of an identity are equal."""

    @abstractmethod
    def equate(self, expansion: Expansion, seed: int) -> Equations:
        """One equation for each dimension of the identity's span."""

    def estimate(self, expansion: Expansion) -> tuple[Shape, Cost] | None:
        """The program's shape and the cost of building it. With `None`, it is used only by name."""
        return None


def _ignore(text: str) -> None:
    """The default for `Settings.report`, which shows nothing."""


@dataclass(frozen=True)
class Settings:
    """What a backend is given: seconds left, relative accuracy, and where to report progress.

    A backend may ignore the rest. `start` is a guess at the `dual` of the solution. A long solve
    hands `good_enough` its iterate now and then, as a `stalled` solution with `x` in the cones, and
    returns that solution if the answer is yes. An error of `relative_tolerance * min(1, |c'x|)` is
    small enough too, where that is more than `tolerance`.
    """

    time_limit: float | None = None
    tolerance: float = 1e-8
    report: Callable[[str], None] = _ignore
    start: Floats | None = field(default=None, compare=False)
    good_enough: Callable[[Solution], bool] | None = None
    relative_tolerance: float = 0.0


class Backend(Plugin, ABC):
    """A conic solver. `cones` lists what it takes: `free`, `nonnegative`, `psd`, `exponential`."""

    cones: ClassVar[frozenset[str]] = frozenset({"free", "nonnegative", "psd"})

    @abstractmethod
    def solve(self, program: ConicProgram, settings: Settings) -> Solution:
        """Solve the program, or say why not."""

    def estimate(self, shape: Shape) -> Cost | None:
        """The cost of solving a program of this shape. With `None`, it is used only by name."""
        return None

    def why_unavailable(self) -> str | None:
        """What this machine lacks and how to install it, if the backend cannot run here."""
        return None

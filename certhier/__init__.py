"""Compare hierarchies of certificates, and minimise, prove and search with them, all verified.

Everything public is named here, or in `certhier.testing`. Names load on first use, so that the
command line starts quickly and the proof checker runs without numerical code.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from certhier.bridges import register_with_pyomo as _register_with_pyomo

__version__ = "0.1.0"

if TYPE_CHECKING:
    from certhier.api import alternate as alternate
    from certhier.api import compare as compare
    from certhier.api import export as export
    from certhier.api import prove as prove
    from certhier.api import solve as solve
    from certhier.core.conic import Columns as Columns
    from certhier.core.conic import ConicProgram as ConicProgram
    from certhier.core.conic import Cost as Cost
    from certhier.core.conic import RankOneBlock as RankOneBlock
    from certhier.core.conic import Shape as Shape
    from certhier.core.conic import Solution as Solution
    from certhier.core.conic import SparseBlock as SparseBlock
    from certhier.core.hookspecs import hookimpl as hookimpl
    from certhier.core.identity import DSOS as DSOS
    from certhier.core.identity import SDSOS as SDSOS
    from certhier.core.identity import SONC as SONC
    from certhier.core.identity import SOS as SOS
    from certhier.core.identity import Free as Free
    from certhier.core.identity import Identity as Identity
    from certhier.core.identity import MatrixSOS as MatrixSOS
    from certhier.core.identity import Nonnegative as Nonnegative
    from certhier.core.identity import Term as Term
    from certhier.core.identity import monomials as monomials
    from certhier.core.identity import products as products
    from certhier.core.interfaces import Backend as Backend
    from certhier.core.interfaces import Certificate as Certificate
    from certhier.core.interfaces import Equations as Equations
    from certhier.core.interfaces import Equator as Equator
    from certhier.core.interfaces import Settings as Settings
    from certhier.core.parts import certificate as certificate
    from certhier.core.parts import normalised_constraints as normalised_constraints
    from certhier.core.parts import quadratic_module as quadratic_module
    from certhier.core.parts.cliques import Cliques as Cliques
    from certhier.errors import Incompatible as Incompatible
    from certhier.errors import InputError as InputError
    from certhier.errors import NoCertificate as NoCertificate
    from certhier.experiments.reporting.structure import structure as structure
    from certhier.experiments.reporting.table import Table as Table
    from certhier.experiments.sweeps import sweep as sweep
    from certhier.formats import from_matrices as from_matrices
    from certhier.formats import load as load
    from certhier.formats import save as save
    from certhier.formats.sdpa_file import SdpaFile as SdpaFile
    from certhier.jobs.proving.decision import Decision as Decision
    from certhier.model.definitions import Definition as Definition
    from certhier.model.positivity import ForAll as ForAll
    from certhier.model.positivity import PositivityProgram as PositivityProgram
    from certhier.model.problem import Problem as Problem
    from certhier.model.syntax import Constraint as Constraint
    from certhier.model.syntax import MatrixInequality as MatrixInequality
    from certhier.model.syntax import Polynomial as Polynomial
    from certhier.model.syntax import Unknown as Unknown
    from certhier.model.syntax import complex_variables as complex_variables
    from certhier.model.syntax import cos as cos
    from certhier.model.syntax import maximum as maximum
    from certhier.model.syntax import minimum as minimum
    from certhier.model.syntax import operators as operators
    from certhier.model.syntax import sin as sin
    from certhier.model.syntax import sqrt as sqrt
    from certhier.model.syntax import variables as variables
    from certhier.reductions.expansion import Expansion as Expansion
    from certhier.relaxation.result import Result as Result
    from certhier.verification.checking import check as check

_PUBLIC = {
    "api": "alternate compare export prove solve",
    "core.conic": "Columns ConicProgram Cost RankOneBlock Shape Solution SparseBlock",
    "core.hookspecs": "hookimpl",
    "core.identity": (
        "Identity Term Nonnegative SOS DSOS SDSOS MatrixSOS SONC Free monomials products"
    ),
    "core.interfaces": "Backend Certificate Equations Equator Settings",
    "core.parts": "certificate normalised_constraints quadratic_module",
    "core.parts.cliques": "Cliques",
    "errors": "Incompatible InputError NoCertificate",
    "experiments.reporting.structure": "structure",
    "experiments.reporting.table": "Table",
    "experiments.sweeps": "sweep",
    "formats": "from_matrices load save",
    "formats.sdpa_file": "SdpaFile",
    "jobs.proving.decision": "Decision",
    "model.definitions": "Definition",
    "model.positivity": "ForAll PositivityProgram",
    "model.problem": "Problem",
    "model.syntax": (
        "Constraint MatrixInequality Polynomial Unknown variables complex_variables operators "
        "maximum minimum sqrt sin cos"
    ),
    "reductions.expansion": "Expansion",
    "relaxation.result": "Result",
    "verification.checking": "check",
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names.split()}

__all__ = sorted(_HOME)

_register_with_pyomo()


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'certhier' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"certhier.{_HOME[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

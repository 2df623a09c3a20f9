"""Minimise polynomials, prove inequalities and search for polynomials, with checked certificates.

Everything public is named here, or in `certhier.testing`. Names load on first use, so that the
command line starts quickly and the proof checker runs without numerical code.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from certhier.bridges import registration as _registration

__version__ = "0.1.0"

if TYPE_CHECKING:
    from certhier.api import compare as compare
    from certhier.api import prove as prove
    from certhier.api import solve as solve
    from certhier.decision import Decision as Decision
    from certhier.definitions import Definition as Definition
    from certhier.errors import Incompatible as Incompatible
    from certhier.errors import InputError as InputError
    from certhier.errors import NoCertificate as NoCertificate
    from certhier.expansion import Expansion as Expansion
    from certhier.experiments.sweeps import sweep as sweep
    from certhier.formats import from_matrices as from_matrices
    from certhier.formats import load as load
    from certhier.formats import save as save
    from certhier.formats.sdpa_file import SdpaFile as SdpaFile
    from certhier.hookspecs import hookimpl as hookimpl
    from certhier.identity import DSOS as DSOS
    from certhier.identity import SDSOS as SDSOS
    from certhier.identity import SONC as SONC
    from certhier.identity import SOS as SOS
    from certhier.identity import Free as Free
    from certhier.identity import Identity as Identity
    from certhier.identity import MatrixSOS as MatrixSOS
    from certhier.identity import Nonnegative as Nonnegative
    from certhier.identity import Term as Term
    from certhier.identity import monomials as monomials
    from certhier.identity import products as products
    from certhier.interfaces import Backend as Backend
    from certhier.interfaces import Certificate as Certificate
    from certhier.interfaces import Equations as Equations
    from certhier.interfaces import Equator as Equator
    from certhier.interfaces import Settings as Settings
    from certhier.parts import certificate as certificate
    from certhier.parts import normalised_constraints as normalised_constraints
    from certhier.parts import quadratic_module as quadratic_module
    from certhier.parts.cliques import Cliques as Cliques
    from certhier.polynomial import Polynomial as Polynomial
    from certhier.positivity import ForAll as ForAll
    from certhier.positivity import PositivityProgram as PositivityProgram
    from certhier.problem import Problem as Problem
    from certhier.program import Columns as Columns
    from certhier.program import ConicProgram as ConicProgram
    from certhier.program import Cost as Cost
    from certhier.program import RankOneBlock as RankOneBlock
    from certhier.program import Shape as Shape
    from certhier.program import Solution as Solution
    from certhier.program import SparseBlock as SparseBlock
    from certhier.reporting.structure import structure as structure
    from certhier.reporting.table import Table as Table
    from certhier.result import Result as Result
    from certhier.syntax import Constraint as Constraint
    from certhier.syntax import MatrixInequality as MatrixInequality
    from certhier.syntax import Unknown as Unknown
    from certhier.syntax import maximum as maximum
    from certhier.syntax import minimum as minimum
    from certhier.syntax import sqrt as sqrt
    from certhier.syntax import variables as variables
    from certhier.verification.checker import check as check

_PUBLIC = {
    "api": "solve compare prove",
    "decision": "Decision",
    "definitions": "Definition",
    "errors": "InputError NoCertificate Incompatible",
    "expansion": "Expansion",
    "experiments.sweeps": "sweep",
    "reporting.table": "Table",
    "formats": "load save from_matrices",
    "formats.sdpa_file": "SdpaFile",
    "hookspecs": "hookimpl",
    "identity": "Identity Term Nonnegative SOS DSOS SDSOS MatrixSOS SONC Free monomials products",
    "interfaces": "Certificate Equator Backend Equations Settings",
    "parts": "certificate quadratic_module normalised_constraints",
    "parts.cliques": "Cliques",
    "polynomial": "Polynomial",
    "positivity": "PositivityProgram ForAll",
    "problem": "Problem",
    "program": "ConicProgram Columns SparseBlock RankOneBlock Solution Shape Cost",
    "result": "Result",
    "reporting.structure": "structure",
    "syntax": "variables Constraint Unknown MatrixInequality sqrt minimum maximum",
    "verification.checker": "check",
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names.split()}

__all__ = sorted(_HOME)

_registration.register_with_pyomo()


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'certhier' has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(f"certhier.{_HOME[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

"""Each of these plugins has one likely mistake, and the suite must name it."""

import itertools
import threading
from dataclasses import dataclass, replace

import numpy as np
import pytest

import certhier
from certhier import SOS, Cost, Equations, Free, Nonnegative, Solution, Term
from certhier.testing import assert_conforms, checks
from certhier.testing.certificates import PROBLEMS
from certhier_plugins.backends.clarabel import Clarabel
from certhier_plugins.certificates.dsos import Dominant, ScaledDominant
from certhier_plugins.certificates.putinar import Putinar
from certhier_plugins.certificates.sparse_putinar import SparsePutinar
from certhier_plugins.certificates.tssos import TSSOS
from certhier_plugins.equators.coefficients import Coefficients


def certificate(change, base=Putinar):
    class Broken(base):
        def identity(self, problem):
            return change(super().identity(problem), problem)

    return Broken(1)


def with_terms(make):
    return certificate(lambda made, problem: replace(made, terms=[*made.terms, *make(problem)]))


def claiming(kind, base):
    class Broken(base):
        invariance = kind

    return Broken(2)


def equator(change):
    class Broken(Coefficients):
        def equate(self, expansion, seed):
            return change(super().equate(expansion, seed), expansion)

    return Broken()


def at_points(choose):
    def change(equations, expansion):
        shape = (len(expansion.monomials), len(expansion.variables))
        points = choose(np.random.default_rng(0).uniform(-1, 1, shape))
        return Equations(expansion.values(points), equations.moments)

    return equator(change)


def backend(change):
    class Broken(Clarabel):
        def solve(self, program, settings):
            return change(super().solve(program, settings), program)

    return Broken()


def wrong_triangle(solution, program):
    packed = [solution.free, solution.nonnegative]
    for matrix in solution.psd:
        i, j = np.tril_indices(len(matrix))
        packed.append(matrix[i, j] * np.where(i == j, 1, np.sqrt(2)))
    return replace(solution, psd=program.unpacked(np.concatenate(packed), "lower")[2])


def unscaled_triangle(solution, program):
    return replace(solution, psd=[x * 2 ** ((1 - np.eye(len(x))) / 2) for x in solution.psd])


def overwrite(solution, program):
    program.rhs[:] *= 2
    return solution


@dataclass(frozen=True)
class CommaInOption(Putinar):
    note: str = ""


class RenamedOption(Putinar):
    def __init__(self, order=1):
        super().__init__(order)


class Locked(Coefficients):
    def __init__(self):
        self.lock = threading.Lock()


class WrongShape(Coefficients):
    def estimate(self, expansion):
        return replace(expansion.shape, rows=1), Cost(0, 0)


class WrongCones(Clarabel):
    cones = frozenset({"free", "sdp"})


class WrongLadder(Putinar):
    @classmethod
    def ladder(cls, problem):
        return ["putinar:d=1"]


counter = itertools.count(1)

# The plugin, the check that must fail, and words from its message.
BROKEN = {
    "assumes g <= 1": (
        with_terms(lambda p: [Term(Nonnegative(), [1 - g]) for g in p.inequalities]),
        "identity_is_well_formed",
        "not known to be nonnegative",
    ),
    "free multiplier on an inequality": (
        with_terms(lambda p: [Term(Free(), [g]) for g in p.inequalities]),
        "identity_is_well_formed",
        "no equality",
    ),
    "weight that vanishes": (
        certificate(lambda made, p: replace(made, weight=p.objective**2)),
        "identity_is_well_formed",
        "not known to be positive",
    ),
    "another objective": (
        certificate(lambda made, p: replace(made, objective=p.objective + 1)),
        "bound_is_true",
        "another objective",
    ),
    "changes between calls": (
        with_terms(lambda p: [Term(SOS())] * next(counter)),
        "identity_is_well_formed",
        "second call",
    ),
    "cliques out of order": (
        certificate(
            lambda made, p: replace(made, cliques=[*made.cliques[::2], *made.cliques[1::2]]),
            SparsePutinar,
        ),
        "identity_is_well_formed",
        "running intersection",
    ),
    "no terms": (certificate(lambda made, p: replace(made, terms=[])), "gives_some_bound", "none"),
    "dsos claims scaling": (claiming("scaling", Dominant), "invariance_is_true", "moves"),
    "sdsos claims affine": (claiming("affine", ScaledDominant), "invariance_is_true", "moves"),
    "tssos claims affine": (claiming("affine", TSSOS), "invariance_is_true", "moves"),
    "ladder of strings": (WrongLadder(1), "ladder_lists_certificates", "gave"),
    "renamed option": (RenamedOption(2), "spec_names_the_same_plugin", "same name"),
    "comma in an option": (CommaInOption(1, "a,b"), "spec_names_the_same_plugin", "key=value"),
    "cannot be pickled": (Locked(), "travels_to_a_worker", "pickle"),
    "too few points": (at_points(lambda x: x[1:]), "rows_are_equivalent", "dimensions"),
    "points on a line": (
        at_points(lambda x: x[:, :1] + 0 * x),
        "rows_are_equivalent",
        "dependent",
    ),
    "wrong right side": (
        equator(lambda e, _: replace(e, program=replace(e.program, rhs=-e.program.rhs))),
        "rows_are_equivalent",
        "does not follow",
    ),
    "moments of other rows": (at_points(lambda x: x), "moments_match_the_dual", "functional"),
    "ignores the seed": (
        at_points(lambda x: x / next(counter) ** 0.1),
        "seed_decides_the_rows",
        "different",
    ),
    "wrong shape": (WrongShape(), "estimate_describes_the_program", "shape"),
    "wrong triangle order": (backend(wrong_triangle), "finds_the_optimum", "triangles"),
    "no sqrt(2)": (backend(unscaled_triangle), "finds_the_optimum", "sqrt"),
    "wrong dual sign": (backend(lambda s, _: replace(s, dual=-s.dual)), "finds_the_dual", "sign"),
    "no dual": (backend(lambda s, _: replace(s, dual=None)), "finds_the_dual", "each row"),
    "no ray": (backend(lambda s, _: Solution(s.status)), "gives_a_ray", "missing"),
    "infeasible for unbounded": (
        backend(lambda s, _: Solution("infeasible") if s.status == "unbounded" else s),
        "gives_a_ray",
        "not unbounded",
    ),
    "always optimal": (
        backend(lambda s, _: replace(s, status="optimal")),
        "is_honest_when_out_of_time",
        "",
    ),
    "overwrites its input": (backend(overwrite), "leaves_the_program_as_it_was", "changed"),
    "unknown cone": (WrongCones(), "declares_its_cones", "among"),
}


@pytest.mark.parametrize("mistake", BROKEN)
def test_mistake_is_caught(mistake):
    plugin, name, words = BROKEN[mistake]
    with pytest.raises((AssertionError, TypeError, ValueError), match=words or None):
        for check in checks(plugin):
            if str(check).startswith(name):
                check()


def test_report_lists_every_failure():
    with pytest.raises(AssertionError) as raised:
        assert_conforms(backend(lambda s, _: replace(s, dual=None)))
    assert "FAILED finds_the_dual[nonnegative]" in str(raised.value)
    assert "FAILED finds_the_dual[rank-one rows]" in str(raised.value)
    assert "finds_the_optimum" not in str(raised.value)


@pytest.mark.parametrize("case", PROBLEMS)
def test_the_suites_own_minima_are_right(case):
    objective, constraints, minimum = PROBLEMS[case]
    problem = certhier.Problem(objective, constraints)
    result = certhier.solve(
        problem, "putinar:d=1" if problem.matrix_inequalities else "schmudgen:d=3"
    )
    assert result.status == "optimal"
    assert result.best_value == pytest.approx(minimum, abs=1e-7)

"""Symmetry changes no value, and loses neither minimizers nor proofs."""

import csv
import inspect
import itertools
from dataclasses import dataclass
from fractions import Fraction

import pytest

import certhier
from certhier import SOS, Certificate, Identity, InputError, Problem, Term, solve, variables
from certhier.core.registry import installed
from certhier.jobs.runner import run
from certhier.reductions.scaling import Frame
from certhier.reductions.symmetry import reduction
from certhier.relaxation.exact import ExactSolver
from certhier.relaxation.job import Job
from reductions.symmetry.symmetrised import GROUPS, symmetrised
from support import SHARED, needs_shared

LEVELS = {"d": 2, "k": 1, "r": 1}


def partition(n):
    """After Grigoriev. At order 2 its value is n/4, which is the minimum for even n."""
    xs = variables(" ".join(f"x{k}" for k in range(1, n + 1)))
    objective = sum((x**2 - 1) ** 2 for x in xs) + sum(xs) ** 2
    return Problem(objective, [sum(x**2 for x in xs) <= Fraction(n, 2)])


FOR_OTHER_KINDS = ("hermitian", "npa")  # they skip these problems


def every_certificate():
    for plugin in installed().classes(Certificate):
        keys = LEVELS.keys() & inspect.signature(plugin).parameters
        if plugin.__module__.startswith("certhier_plugins") and plugin.name not in FOR_OTHER_KINDS:
            yield plugin(**{key: LEVELS[key] for key in sorted(keys)}).spec


def assert_proved(result):
    assert result.guarantee == "exact"
    assert certhier.check(result.proof).valid


@pytest.mark.parametrize(("place", "spec"), list(enumerate(every_certificate())))
def test_no_value_changes_on_randomly_symmetrised_problems(place, spec):
    cases = itertools.islice(itertools.cycle(GROUPS), place, place + 5)
    for seed, group in enumerate(cases):
        problem = symmetrised(group, seed, degree=2 + (spec.startswith(("put", "sd", "tss"))))
        # A later round depends on which of several best solutions the first one found.
        first = {"rounds": 1} if "pursuit" in spec else {}
        whole = solve(problem, spec, **first)
        setting, equator = "signs" if "signs" in group and seed % 2 else "full", None
        if seed == place % 5:
            equator = "points"
        reduced = solve(problem, spec, symmetry=setting, equator=equator, **first)
        assert (reduced.bound is None) == (whole.bound is None), problem.name
        if whole.bound is not None:
            assert reduced.bound == pytest.approx(whole.bound, rel=1e-6, abs=1e-6), problem.name
            # A chordal extension is free to break the symmetry.
            if not spec.startswith(("tssos", "sparse")):
                assert reduced.symmetry != "none", problem.name
                assert reduced.sizes["rows"] < whole.sizes["rows"], problem.name


@needs_shared
@pytest.mark.parametrize("setting", ["none", "signs", "full"])
def test_the_published_values_hold_with_a_proof(setting):
    with open(SHARED / "hierarchies" / "expected.csv") as file:
        rows = list(csv.DictReader(file))
    rows = [row for row in rows if row["file"].startswith(("symmetric_n5", "cyclic", "signs"))]
    assert len(rows) == 4
    for row in rows:
        path = SHARED / "hierarchies" / row["file"]
        result = solve(path, row["certificate"], symmetry=setting, proof=True)
        assert result.bound == pytest.approx(float(row["value"]), abs=1e-6)
        assert result.best_value == pytest.approx(float(row["minimum"]), abs=1e-6)
        assert_proved(result)


@pytest.mark.parametrize("equator", ["coefficients", "points"])
def test_the_program_of_the_symmetric_group_does_not_grow(equator):
    for n in (4, 10):
        result = solve(partition(n), "putinar:d=2", symmetry="full", equator=equator)
        # A row for each partition of 0, 2 and 4.
        assert (result.symmetry, result.sizes["rows"]) == ("full", 1 + 2 + 5)
        assert (result.status, result.bound) == ("optimal", pytest.approx(n / 4, abs=1e-5))


@pytest.mark.parametrize("equator", ["coefficients", "points"])
def test_moments_are_those_of_the_whole_orbit_of_minimizers(equator):
    problem = Problem("(x*y - 2)^2 + (x^2 + y^2 - 5)^2", ["x^2 + y^2 <= 9"])
    result = solve(problem, "putinar:d=4", symmetry="full", equator=equator)
    points = sorted((round(p["x"], 3), round(p["y"], 3)) for p in result.minimizers)
    assert points == [(-2, -1), (-1, -2), (1, 2), (2, 1)]
    assert (result.symmetry, result.rank) == ("full", 4)


def test_a_sphere_keeps_the_whole_group_though_it_shrinks_the_basis():
    problem = Problem("x^4 + y^4 + z^4", ["x^2 + y^2 + z^2 == 1"])
    result = solve(problem, "putinar:d=2", symmetry="full", proof=True)
    assert result.bound == pytest.approx(1 / 3, abs=1e-7)
    # Modulo the sphere, the ten monomials leave nine: 1, three of x, three of x*y and two squares.
    assert (result.sizes["rows"], result.sizes["psd_blocks"]) == (4, [1, 1, 1, 1])
    assert_proved(result)


def test_one_circuit_stands_for_its_orbit():
    # Each x^4 + y^4 + 1 + 1 - 4*x*y is a circuit, with its zero at 1.
    problem = Problem("2*(x^4 + y^4 + z^4) - 4*(x*y + y*z + z*x)")
    whole, reduced = (solve(problem, "sonc", symmetry=s, proof=True) for s in ("none", "full"))
    assert reduced.bound == pytest.approx(-6, abs=1e-5)
    assert 3 * reduced.sizes["exponential"] == whole.sizes["exponential"]
    assert_proved(reduced)


@pytest.mark.parametrize(
    ("matrix", "used", "minimum"),
    [
        ("[[1, x, y], [x, 1, 0], [y, 0, 1]]", "full", -0.5),  # the unit disc
        ("[[1, x, y], [x, 1, 0], [y, 0, 4]]", "signs", -1),  # an ellipse, with half axes 1 and 2
        ("[[1, x - 1, y], [x - 1, 1, 0], [y, 0, 1]]", "none", -(3**1.5) / 4),
    ],
)
def test_the_rows_of_a_matrix_inequality_move_with_the_variables(matrix, used, minimum, tmp_path):
    (path := tmp_path / "disc.pop").write_text(f"minimize x*y\nsubject to\n  {matrix} >= 0\n")
    result = solve(path, "putinar:d=2", symmetry="full", proof=True)
    assert (result.symmetry, result.bound) == (used, pytest.approx(minimum, abs=1e-6))
    assert_proved(result)


def test_a_program_keeps_its_value(tmp_path):
    text = "maximize c\nunknown c\nsubject to\n  for all x y: x^4 + y^4 + 2 >= c*x*y\n"
    (path := tmp_path / "means.pop").write_text(text)
    result = solve(path, "putinar:d=2", symmetry="full")
    assert (result.symmetry, result.best_value) == ("full", pytest.approx(4, abs=1e-4))


def test_a_bound_with_no_box_is_proved():
    result = solve(Problem("x^4 + y^4 - 4*x*y"), "putinar:d=2", symmetry="full", proof=True)
    assert (result.symmetry, result.bound) == ("full", pytest.approx(-2, abs=1e-6))
    assert_proved(result)


@pytest.mark.parametrize(
    "constraints", [["x^2 + y^2 <= 1", "x*y >= 1"], ["x^2 + y^2 == 1", "x^2 + y^2 + x*y == 3"]]
)
def test_an_empty_set_is_still_found_empty(constraints):
    result = solve(Problem("x*y", constraints), "putinar:d=2", symmetry="full", proof=True)
    assert result.status == "infeasible"
    assert_proved(result)


def test_coordinates_do_not_break_the_symmetry(monkeypatch):
    # As a box that was computed one variable at a time can make them.
    uneven = Frame({"x1": (Fraction(1, 16), Fraction(2)), "x2": (Fraction(0), Fraction(3, 2))})
    monkeypatch.setattr("certhier.jobs.minimising.named.choose_frame", lambda *_, **__: uneven)
    result = solve(partition(4), "putinar:d=2", symmetry="full")
    assert (result.sizes["rows"], result.bound) == (1 + 2 + 5, pytest.approx(1, abs=1e-6))


@dataclass(frozen=True)
class Lopsided(Certificate):
    """A stranger's: the first constraint's multiplier has more monomials than the others'."""

    def identity(self, problem):
        first, *others = problem.inequalities
        names = problem.variables
        terms = [Term(SOS(certhier.monomials(names, 2))), Term(SOS([(), (names[0],)]), [first])]
        return Identity(problem.objective, [*terms, *(Term(SOS([()]), [g]) for g in others)])


def test_the_group_is_that_of_the_terms_and_not_of_the_problem():
    problem = Problem("x^4 + y^4 + z^4 - 9*x*y*z", ["1 - x^2 >= 0", "1 - y^2 >= 0", "1 - z^2 >= 0"])
    whole, reduced = (solve(problem, Lopsided(), symmetry=s) for s in ("none", "full"))
    assert reduced.bound == pytest.approx(whole.bound, abs=1e-6)
    assert certhier.structure(problem, Lopsided()).symmetry.permutations == ["(y z)"]


def test_a_wrong_reduction_costs_the_bound_and_does_not_falsify_it(monkeypatch):
    honest = reduction.Reduction._folded

    def forgetful(self):
        values, residues = honest(self)
        values.data[: values.indptr[1]] = abs(values.data[: values.indptr[1]])  # of the objective
        return values, residues

    monkeypatch.setattr(reduction.Reduction, "_folded", forgetful)
    result = solve(partition(4), "putinar:d=2", symmetry="full")
    assert result.relaxation_value > 2
    assert result.bound is None or result.bound <= 1


def test_it_is_used_by_itself_only_in_the_automatic_mode_and_where_it_pays():
    assert solve(partition(4), "putinar:d=2").symmetry == "none"
    small, large = (run(Job(partition(n))) for n in (2, 20))
    assert (small.status, small.symmetry) == ("optimal", "none")
    assert (large.status, large.symmetry) == ("optimal", "full")


def test_an_unknown_setting_is_refused():
    with pytest.raises(InputError, match="none, signs or full, not 'all'"):
        solve(partition(2), "putinar:d=2", symmetry="all")


@pytest.mark.parametrize("n", [4, 5, 6])
def test_trimmed_blocks_are_rounded_without_solving_the_whole(n, monkeypatch):
    # With no box. The means of x^2 and x^4 give sum x^4 >= (sum x)^4 / n^3, which is n here.
    xs = variables(" ".join(f"x{k}" for k in range(n)))
    monkeypatch.setattr(ExactSolver, "feasible", lambda *_: pytest.fail("the whole was solved"))
    problem = Problem(sum(x**4 for x in xs), [sum(xs) == n])
    result = solve(problem, "putinar:d=2", symmetry="full", retry=False)
    assert result.symmetry != "none"
    assert n * (1 - 1e-5) <= result.bound <= n

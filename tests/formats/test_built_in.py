import hashlib
import math
import random
from fractions import Fraction

import numpy as np
import pytest

from certhier import InputError, Problem, load
from certhier.formats import pop
from certhier.formats.builtin import catalogue, paper
from support import SHARED, needs_shared


@needs_shared
def test_the_problems_of_the_paper_equal_its_checked_files():
    files = {path.stem: path for path in (SHARED / "paper" / "problems").glob("*.pop")}
    assert set(files) == set(paper.PROBLEMS)
    for name, path in files.items():
        assert load(name) == load(path), name


def test_every_listed_name_loads_and_is_kept():
    for name, description in catalogue().items():
        assert load(name).name == name and description and "\n" not in description


def test_aliases_and_defaults():
    assert load("Qn10_r5") == load("simplex-qp: r=5, n=10, seed=0") != load("Qn10_r5:seed=1")
    assert load("Hn5_4") == load("dense-ball:n=5,degree=4")
    assert load("p4_2") == load("P4_2")


@pytest.mark.parametrize("n, r", [(1, 1), (10, 2), (20, 5)])
def test_simplex_qp_has_r_negative_eigenvalues(n, r):
    problem = load(f"simplex-qp:n={n},r={r}")
    matrix = np.zeros((n, n))
    for (a, b), value in problem.objective.terms.items():
        matrix[int(a[1:]) - 1, int(b[1:]) - 1] = value
    assert (np.linalg.eigvalsh(matrix + matrix.T) < 0).sum() == r
    assert len(problem.constraints) == n + 1


def test_dense_ball():
    problem = load("dense-ball:n=2,degree=4")
    assert len(problem.objective.terms) == math.comb(6, 4)
    assert all(abs(c) <= 1 for c in problem.objective.terms.values())
    rules = ["0 <= 1 - x1^2 - x2^2 <= 1", "0 <= x1 <= 1", "0 <= x2 <= 1"]
    assert problem == Problem(problem.objective, rules)
    plain = Problem(problem.objective, ["1 - x1^2 - x2^2 >= 0"])
    assert load("dense-ball:n=2,degree=4,orthant=false") == plain


@pytest.mark.parametrize("name, digest", [("Qn20_r5", "e350b767585a"), ("Hn6_4", "1c35b215bb60")])
def test_a_seeded_name_never_changes_its_meaning(name, digest):
    assert hashlib.sha256(pop.write(load(name)).encode()).hexdigest()[:12] == digest


# The published formulas, on a list with x[0] = x[n + 1] = 0.
def rosenbrock(x, n):
    return sum(100 * (x[i] - x[i - 1] ** 2) ** 2 + (1 - x[i]) ** 2 for i in range(2, n + 1))


def tridiagonal(x, n):
    return sum(((3 - 2 * x[i]) * x[i] - x[i - 1] - 2 * x[i + 1] + 1) ** 2 for i in range(1, n + 1))


def wood(x, n):
    return sum(
        100 * (b - a**2) ** 2 + (1 - a) ** 2 + 90 * (e - c**2) ** 2 + (1 - c) ** 2
        + 10 * (b + e - 2) ** 2 + (b - e) ** 2 / 10
        for a, b, c, e in (x[j : j + 4] for j in range(1, n - 2, 2))
    )  # fmt: skip


def singular(x, n):
    return sum(
        (a + 10 * b) ** 2 + 5 * (c - e) ** 2 + (b - 2 * c) ** 4 + 10 * (a - e) ** 4
        for a, b, c, e in (x[j : j + 4] for j in range(1, n - 2, 2))
    )


def boundary_value(x, n):
    h = Fraction(1, n + 1)
    return sum(
        (2 * x[i] - x[i - 1] - x[i + 1] + h**2 * (x[i] + i * h + 1) ** 3 / 2) ** 2
        for i in range(1, n + 1)
    )


def banded(x, n):
    def others(i):
        return sum((1 + x[j]) * x[j] for j in range(max(1, i - 5), min(n, i + 1) + 1) if j != i)

    return sum((x[i] * (2 + 10 * x[i] ** 2) + 1 - others(i)) ** 2 for i in range(1, n + 1))


@pytest.mark.parametrize(
    "family, n, formula, constant, width, step",
    [
        ("rosenbrock-balls", 40, rosenbrock, 1, 20, 20),
        ("broyden-tridiagonal-balls", 40, tridiagonal, 0, 20, 20),
        ("wood-balls", 40, wood, 1, 20, 20),
        ("singular-cliques", 12, singular, 0, 4, 2),
        ("wood-cliques", 12, wood, 0, 4, 2),
        ("rosenbrock-cliques", 11, rosenbrock, 0, 2, 1),
        ("boundary-value-cliques", 11, boundary_value, 0, 3, 1),
        ("broyden-banded-cliques", 7, banded, 0, 7, 1),
        ("broyden-banded-cliques", 13, banded, 0, 7, 1),
    ],
)
def test_sparse_families_follow_their_formulas(family, n, formula, constant, width, step):
    problem, rng = load(f"{family}:n={n}"), random.Random(0)
    x = [0, *(Fraction(rng.randint(-999, 999), 1000) for _ in range(n)), 0]
    assert problem.objective({f"x{i}": v for i, v in enumerate(x)}) == constant + formula(x, n)
    starts = range(1, n - width + 2, step)
    balls = ["1" + "".join(f" - x{i + k}^2" for k in range(width)) for i in starts]
    if family.endswith("balls"):
        rules = [f"{g} >= 0" for g in balls]
    else:
        rules = [f"0 <= {g} <= 1" for g in (*balls, *problem.variables)]
    assert problem == Problem(problem.objective, rules)


@pytest.mark.parametrize(
    "name, cause",
    [
        ("simplex-qp:m=3", "simplex-qp:n=10,r=2,seed=0"),
        ("simplex-qp:n=3,r=4", "r from 0 to n"),
        ("simplex-qp:n=ten", "whole number"),
        ("simplex-qp:n", "key=value"),
        ("dense-ball:n=1000,degree=10", "limit"),
        ("dense-ball:orthant=2", "true or false"),
        ("rosenbrock-balls:n=30", "multiple of 20"),
        ("P4_2:n=3", "no option"),
        ("rosenbrok-balls:n=20", "did you mean 'rosenbrock-balls'"),
    ],
)
def test_bad_names(name, cause):
    with pytest.raises(InputError, match=cause):
        load(name)

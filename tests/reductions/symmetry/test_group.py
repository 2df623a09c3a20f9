"""The group that is found, and the blocks that it gives."""

import itertools
import math
import random
import subprocess
import sys

import numpy as np
import pytest

from certhier import Polynomial, Problem, monomials
from certhier.reductions.symmetry.commutant import adapted_bases
from certhier.reductions.symmetry.group import group_of_problem
from certhier.reductions.symmetry.orbits import Orbits, SignedPermutation
from reductions.symmetry.symmetrised import GROUPS, NAMES, X, orbit


def keeps(problem, images):
    change = dict(zip(NAMES, images, strict=True))

    def listed(polynomials, signs=(1,)):
        return {frozenset((s * p).terms.items()) for p in polynomials for s in signs}

    families = [
        ([problem.objective], [1]),
        (problem.inequalities, [1]),
        (problem.equalities, [1, -1]),
    ]
    return all(
        listed(family, signs) == listed([p.substitute(change) for p in family], signs)
        for family, signs in families
    )


@pytest.mark.parametrize("group", GROUPS)
def test_the_orders_are_those_that_trying_everything_gives(group):
    draw = random.Random(group)

    def family():
        chosen = draw.sample(monomials(NAMES, 3)[1:], 2)
        return orbit(Polynomial({m: draw.choice([-1, 1]) for m in chosen}), GROUPS[group])

    for _ in range(3):
        constraints = [*(g + 1 >= 0 for g in family()), *(h == 0 for h in family())]
        problem = Problem(sum(family()), constraints, variables=NAMES)
        found = group_of_problem(problem, permute=True)
        flips = [np.multiply(s, X) for s in itertools.product([1, -1], repeat=4)]
        assert 2 ** len(found.signs) == sum(keeps(problem, images) for images in flips)
        assert found.count == sum(keeps(problem, p) for p in itertools.permutations(X))
        for image, sign in found.generators:
            assert keeps(problem, [int(s) * X[k] for k, s in zip(image, sign, strict=True)])


@pytest.mark.parametrize(
    ("constraints", "signs", "count"),
    [
        (["-1 <= x <= 1", "-1 <= y <= 1"], 2, 2),
        (["-1 <= x <= 1", "y <= 1"], 1, 1),
        (["x + y <= 1", "x + y >= -1"], 1, 2),
        (["x - y >= 0"], 0, 1),
        (["x - y == 0"], 1, 2),
        (["x*y == 0"], 2, 2),
    ],
)
def test_constraints_may_be_exchanged_and_equalities_negated(constraints, signs, count):
    found = group_of_problem(Problem("x^2 + y^2", constraints), permute=True)
    assert (len(found.signs), found.count) == (signs, count)


def test_many_generators_are_replaced_by_few_with_the_same_orbits():
    problem = Problem(" + ".join(f"x{k}^2" for k in range(80)))
    found = group_of_problem(problem, permute=True)
    assert (len(found.signs), found.count, len(found.generators)) == (80, math.factorial(80), 64)
    assert len(Orbits.of(found.generators[32:], 80)) == 1
    assert len(Orbits.of(found.generators[:32], 80)) == 0


def test_the_graph_library_is_imported_only_if_variables_look_alike():
    code = (
        "import sys, certhier; p = certhier.Problem('x^4 + 2*y^4 - x*y', ['x^2 + y^2 <= 1']);"
        "print(certhier.solve(p, 'putinar:d=2', symmetry='full').symmetry, 'igraph' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["signs", "False"]


def copies(generators, count):
    size = len(generators[0])
    for g in map(np.array, generators):
        image = np.concatenate([abs(g) - 1 + size * k for k in range(count)])
        yield SignedPermutation(image, np.tile(np.sign(g), count))


@pytest.mark.parametrize(
    ("generators", "orders"),
    [
        pytest.param([(2, 1, 3), (2, 3, 1)], [3, 3], id="real"),
        pytest.param([(2, 3, 4, 5, 1)], [3, 5, 5], id="complex"),
        pytest.param([(2, -1, 4, -3), (3, -4, -1, 2)], [9], id="quaternionic"),
    ],
)
def test_three_copies_of_a_representation_give_blocks_that_lose_nothing(generators, orders):
    moves = list(copies(generators, 3))
    size = len(moves[0].image)
    pairs = [
        SignedPermutation((size * image[:, None] + image).ravel(), np.outer(sign, sign).ravel())
        for image, sign in moves
    ]
    transposition = SignedPermutation.unsigned(np.arange(size**2).reshape(size, size).T.ravel())
    entries = Orbits.of([*pairs, transposition], size**2)
    label, sign = entries.label.reshape(size, size), entries.sign.reshape(size, size)
    bases = [basis.toarray() for basis in adapted_bases(label, sign)]
    assert sorted(basis.shape[1] for basis in bases) == orders
    # By duality: an invariant matrix is PSD exactly if all its blocks are.
    for values in np.random.default_rng(1).standard_normal((5, len(entries))):
        matrix = sign * values[label]
        least = min(np.linalg.eigvalsh(u.T @ matrix @ u)[0] for u in bases)
        assert least == pytest.approx(np.linalg.eigvalsh(matrix)[0], abs=1e-9)


def test_a_group_whose_order_has_too_many_digits_to_print_is_still_found():
    """Python refuses numbers of over 4,300 digits, as 1600! is. 320! passes its least limit."""
    names = [f"x{i}" for i in range(320)]
    problem = Problem(Polynomial({(name,): 1 for name in names}))
    limit = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(640)
    try:
        group = group_of_problem(problem, permute=True)
    finally:
        sys.set_int_max_str_digits(limit)
    assert group.permutations and group.count >= math.factorial(320)

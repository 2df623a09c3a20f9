"""Comparisons of plain NumPy arrays give the constraints that were typed, with a warning."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import certhier
from certhier import InputError, Problem

x, y, z = v = certhier.variables("x y z")
a, A, b = np.array(v), np.array([[1, 2, 0], [0, 1, -1]]), np.array([3.0, 0.5])
BOX = "x >= 0; y >= 0; z >= 0; x <= 1; y <= 1; z <= 1"

pytestmark = pytest.mark.filterwarnings("ignore:.*asanyarray")


def alone(test):
    """In a thread of its own, where no earlier comparison is remembered."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(test).result()


def means(problem, meaning):
    return set(problem.constraints) == set(Problem(x, meaning.split(";")).constraints)


@pytest.mark.parametrize(
    "typed, meaning",
    [
        (lambda: A @ a <= b, "x + 2y <= 3; y - z <= 0.5"),
        (lambda: [A @ a == b, x >= 1], "x + 2y == 3; y - z == 0.5; x >= 1"),
        (lambda: [a >= 0, a <= 1], BOX),
        (lambda: [b >= A @ a, a[:2] == 1], "x + 2y <= 3; y - z <= 0.5; x == 1; y == 1"),
        (lambda: [a[:2] == 1, a[1:] == 2], "x == 1; y == 1; y == 2; z == 2"),
        (lambda: [a[:k] >= k for k in (1, 2)], "x >= 1; x >= 2; y >= 2"),
        (lambda: [np.outer(a[:2], b).T <= 1], "3x <= 1; x/2 <= 1; 3y <= 1; y/2 <= 1"),
        (lambda: [a <= [1, np.inf, 2], a[:0] >= 0], "x <= 1; z <= 2"),
    ],
)
def test_accepted(typed, meaning):
    with pytest.warns(UserWarning, match="asanyarray"):
        assert means(alone(lambda: Problem(x, typed())), meaning)


def test_arrays_can_be_used_again_and_apart():
    def build():
        low, high = a >= 0, a <= 1
        return Problem(x, high), Problem(x, [low, high]), Problem(x, low)

    high, both, low = alone(build)
    assert means(both, BOX) and means(high, BOX[23:]) and means(low, BOX[:22])


def test_what_is_typed_in_the_call_is_not_confused_with_older_comparisons():
    def build():
        tests = [a == 5]
        return tests, Problem(x, [a == 1])

    tests, problem = alone(build)
    assert not tests[0].any() and means(problem, "x == 1; y == 1; z == 1")


def test_arrays_may_pass_through_names_returns_and_appends():
    def rows():
        return A @ a <= b

    def build():
        rules = [rows()]
        rules += [a >= 0, x <= 9 if rules else x >= 9]
        high = a <= 1
        rules.append(high)
        assert certhier.Problem(x, A @ a >= b) == Problem(x, ["x + 2y >= 3", "y - z >= 0.5"])
        return certhier.Problem(objective=x, constraints=rules)

    assert means(alone(build), BOX + "; x + 2y <= 3; y - z <= 0.5; x <= 9")


def as_a_mask():
    mask = a >= 0
    return Problem(np.where(mask, a, -a).sum(), [mask])


def through_a_list():
    masks = []
    masks.append(a >= 0)
    return np.where(masks[0], 1, 0)


def through_a_helper():
    def nonnegative():
        return a >= 0

    Problem(x, nonnegative())
    return np.all(nonnegative())


def one_of_two_alike():
    first, second = a == 1, a == 2
    return [first, second][:1]


def one_of_two_that_were_used_together():
    first, second = a == 1, a == 2
    Problem(x, [second, first])
    return first


def forgotten():
    old = a == 1
    _ = np.tile(a[:1], 100_001) == np.tile(a[:1], 100_001)
    _ = a == 2
    return old


@pytest.mark.parametrize(
    "typed",
    [
        one_of_two_alike,
        one_of_two_that_were_used_together,
        forgotten,
        lambda: (a == 1) | (a == 2),
        lambda: (a >= 0)[:2],
        lambda: (a >= 0)[::-1],
        lambda: a != 0,
        lambda: b >= 0,
    ],
)
def test_what_is_in_doubt_is_refused(typed):
    with pytest.raises(InputError, match="asanyarray"):
        alone(lambda: Problem(x, typed()))


@pytest.mark.parametrize(
    "typed", [lambda: 0 <= x <= 1, lambda: 1 if x >= 0 else 2, lambda: not x >= 0]
)
def test_inequalities_still_have_no_truth(typed):
    with pytest.raises(InputError, match="cannot chain or test"):
        alone(typed)


@pytest.mark.parametrize(
    "typed",
    [
        lambda: (a >= 0).all(),
        lambda: a[a >= 0],
        lambda: np.all([row >= 0 for row in (a, -a)]),
        lambda: np.where(a >= 0, a, -a),
        lambda: Problem(x, np.logical_and(a == 1, b[0] < 0)),
        lambda: Problem(x, (a == 1)[[0, 0, 1]]),
        as_a_mask,
        through_a_list,
        through_a_helper,
    ],
)
def test_every_use_that_may_be_wrong_is_warned_of_at_the_users_line(typed):
    for _ in range(2):
        with pytest.warns(UserWarning, match="np.asanyarray") as caught:
            alone(typed)
        assert {warning.filename for warning in caught} == {__file__}


def test_the_name_under_which_problem_is_called_does_not_matter():
    other_name = Problem
    assert means(alone(lambda: other_name(x, [a >= 0, a <= 1])), BOX)


@pytest.mark.filterwarnings("error")
def test_equations_still_have_their_truth_and_need_no_warning():
    assert list(alone(lambda: a == np.array([x, x, z]))) == [True, False, True]
    assert len(Problem(x, np.asanyarray(v) >= 0).constraints) == 3

"""Seeded problems that are hard on floating point, whose answers are known, and a judge of results.

A family states a problem in plain coordinates, with its infimum. `awkward` then disguises it: it
shifts, scales and shears the variables, scales each function, adds a box or none, and mixes in
integers, poles, high roots and equations in floats that leave the infimum as it is.
"""

import json
import math
import random
from dataclasses import dataclass, field
from fractions import Fraction

import certhier
from certhier import Constraint, MatrixInequality, Problem
from certhier.jobs.inputs import as_plugin
from certhier.jobs.runner import run
from certhier.relaxation.job import Job
from point_judge import point_faults

EMPTY, UNBOUNDED = math.inf, -math.inf


@dataclass
class Planted:
    """Any box around `point` keeps the infimum; with no point, a box might change it."""

    objective: object
    constraints: list
    infimum: object
    point: tuple | None = None
    integer: bool = False


def power(rng, low, high):
    return Fraction(10) ** rng.randint(low, high)


def decimal(rng):
    return Fraction(rng.randint(-300, 300), 100)


def distant_well(rng, x, y):
    """The well at 0 has the value `depth`, and the one at `far` has 0."""
    far, depth = rng.choice([-1, 1]) * power(rng, 1, 6), power(rng, -4, 1)
    f = (x - far) ** 2 * (x**2 + depth / far**2) + y**2
    return Planted(f, [], 0, (far, 0))


def flat_bowl(rng, x, y):
    far = power(rng, 2, 9)
    return Planted((x / far - 1) ** 2 - 1 + (y - x) ** 2, [], -1, (far, far))


def valley(rng, x, y):
    a = decimal(rng)
    return Planted(power(rng, 0, 4) * (y - x**2) ** 2 + (a - x) ** 2, [], 0, (a, a * a))


def least_squares(rng, x, y):
    """Each row comes with both signs of its error, so the planted point fits best."""
    a, b, f, least = decimal(rng), decimal(rng), 0, 0
    for _ in range(rng.randint(1, 3)):
        row, error = decimal(rng) * (x - a) + decimal(rng) * (y - b), decimal(rng)
        f, least = f + (row - error) ** 2 + (row + error) ** 2, least + 2 * error**2
    return Planted(f, [], least, (a, b))


def not_a_sum_of_squares(rng, x, y):
    return Planted(x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2 + 1, [], 0, (1, 1))


def never_attained(rng, x, y):
    if rng.random() < 0.5:
        return Planted((x * y - 1) ** 2 + x**2, [], 0)
    return Planted(x, [x * y >= 1, y >= 0], 0)


def barely_indefinite(rng, x, y):
    tiny = power(rng, -14, -3)
    choices = [x**2 + y**2 - (2 + tiny) * x * y, x**2 + y**2 - tiny * x**3, (x - y) ** 2 + tiny * x]
    return Planted(rng.choice(choices), [], UNBOUNDED)


def runaway_curve(rng, x, y):
    tiny = power(rng, -9, 0)
    return rng.choice(
        [
            Planted((y - x**2) ** 2 - tiny * x, [], UNBOUNDED),
            Planted((x * y - 1) ** 2 + x**2 - tiny * y, [], UNBOUNDED),
            Planted(x**2 - (1 + tiny) * y, [y == x**2], UNBOUNDED),
            Planted(y - tiny * x, [x * y >= 1, x >= 0], UNBOUNDED),
        ]
    )


def nearly_runaway(rng, x, y):
    """A far wall, or a tiny square, stops what looks like a curve to infinity."""
    far = power(rng, 2, 9)
    if rng.random() < 0.5:
        return Planted((y - x) ** 2 - x, [x**2 <= far**2], -far, (far, far))
    return Planted(x**2 / (2 * far) - x, [y >= x], -far / 2, (far, far))


def cusp(rng, x, y):
    return rng.choice(
        [
            Planted(x + y**2, [x ** rng.choice([3, 5]) >= 0], 0, (0, 0)),
            Planted(x, [x**3 >= y**2], 0, (0, 0)),
            Planted(x, [x**3 == y**2], 0, (0, 0)),
            Planted(x + y, [x**2 + y**2 <= 0], 0, (0, 0)),
            Planted(y, [(x - 1) ** 2 + y**2 <= 1, (x + 1) ** 2 + y**2 <= 1], 0, (0, 0)),
        ]
    )


def tiny_gap(rng, x, y):
    """Near 0 the constraint fails by a hair, or holds by one."""
    tiny = power(rng, -16, -4)
    if rng.random() < 0.5:
        return Planted(x + y**2, [(x**2 + tiny) * (x - 1) >= 0], 1, (1, 0))
    return Planted(x + y**2, [(x**2 - tiny**2) * (x - 1) >= 0], -tiny, (-tiny, 0))


def barely_empty(rng, x, y):
    tiny = power(rng, -14, 0)
    choices = [
        [x**2 + y**2 <= 1, 3 * x + 4 * y >= 5 + tiny],
        [x**2 + y**2 == 1, x**2 + y**2 == 1 + tiny],
        [x - y >= 1, x - y <= 1 - tiny],
        [(x * y - 1) ** 2 + x**2 <= 0],
        [(x - y) ** 2 + tiny == 0],
    ]
    return Planted(x + y, rng.choice(choices), EMPTY, (0, 0))


def barely_feasible(rng, x, y):
    tiny = power(rng, -14, -2) * rng.randint(0, 1)
    if rng.random() < 0.5:
        rules = [x**2 + y**2 <= 25, 3 * x + 4 * y >= 25 - tiny]
        return Planted(-3 * x - 4 * y, rules, -25, (3, 4))
    tiny = tiny or 1  # two lines that meet far away
    return Planted(x, [y >= 1, y <= tiny * x], 1 / tiny, (1 / tiny, 1))


def sphere(rng, x, y):
    r = power(rng, -3, 3)
    rule = rng.choice([x**2 + y**2 == 25 * r * r, x**2 + y**2 <= 25 * r * r])
    if rng.random() < 0.5:
        return Planted(3 * x + 4 * y, [rule], -25 * r, (-3 * r, -4 * r))
    return Planted(-(x**4) - y**4, [rule], -625 * r**4, (5 * r, 0))


def near_tie(rng, x, y):
    """Four wells, of which one is deeper by a hair, or none."""
    tiny = power(rng, -9, -2) * rng.randint(0, 1)
    f = (x**2 - 1) ** 2 + (y**2 - 1) ** 2 + tiny * ((x - 1) ** 2 + (y - 1) ** 2)
    return Planted(f, [x**2 + y**2 <= 4][: rng.randint(0, 1)], 0, (1, 1))


def simplex(rng, x, y):
    tiny = power(rng, -9, 0)
    f = x**2 + x * y + (1 + tiny) * y**2
    return Planted(-f, [x >= 0, y >= 0, x + y == 1], -1 - tiny, (0, 1))


def large_integers(rng, x, y):
    n = int(power(rng, 0, 9)) + rng.randint(0, 9)
    near = [n - 3 <= x, x <= n + 3, n - 3 <= y, y <= n + 3]
    return rng.choice(
        [
            Planted((3 * x - 3 * n - 1) ** 2 + (y - x) ** 2, [], 1, (n, n), True),
            Planted(x - n, [x**2 - y**2 == 2, *near], EMPTY, (n, n), True),
            Planted(x - n, [x**2 >= n * n + 1, x >= 0, y == x], 1, (n + 1, n + 1), True),
            Planted(y - n, [n * y - (n + 1) * x == 0, x >= 1], 1, (n, n + 1), True),
            Planted(x + y, [2 * n * x - 2 * n * y == 1], EMPTY, (0, 0), True),
        ]
    )


def algebraic(rng, x, y):
    a = power(rng, -3, 3)
    return rng.choice(
        [
            Planted(x + a * a / x + y**2, [x >= 0], 2 * a, (a, 0)),
            Planted(x - 2 * a * certhier.sqrt(x) + abs(y), [], -a * a, (a * a, 0)),
            Planted(certhier.maximum(x - a, a - x, y**2), [], 0, (a, 0)),
            Planted(1 / x + y**2, [x >= -a, x <= a], UNBOUNDED),
            Planted(x / x + x**2 + y**2, [], 1),
            Planted(y, [certhier.sqrt(x) <= 1, x <= -a * power(rng, -9, 0)], EMPTY, (0, 0)),
        ]
    )


def matrix(rng, x, y):
    a, tiny = power(rng, -3, 3), power(rng, -12, -2)
    hyperbola = MatrixInequality([[x, a], [a, y]])
    return rng.choice(
        [
            Planted(x + y, [hyperbola], 2 * a, (a, a)),
            Planted(x, [hyperbola], 0),
            Planted(x, [hyperbola, x + y <= 2 * a - a * tiny], EMPTY, (a, a)),
            Planted(x + y**2, [MatrixInequality([[0, x], [x, 1 + y]])], 0, (0, 0)),
            Planted(-x, [MatrixInequality([[y, x], [x, 1]])], UNBOUNDED),
        ]
    )


def high_root(rng, x, y):
    """A rounding error under such a root would be worth a good part of 1."""
    e, two = Fraction(1, rng.choice([7, 10, 100])), rng.choice([2, 3, 4])
    circle = x**2 + y**2 - two
    return rng.choice(
        [
            Planted(
                -y, [y <= (x**2 - two) ** e, x**2 <= two, y >= 0, y <= 0.1], 0, (Fraction(3, 2), 0)
            ),
            Planted(x, [circle**e >= 0.001, circle == 0], EMPTY, (0, 0)),
            Planted(-(circle**e), [circle <= 0], 0),
            Planted((3 * x - 1) ** e + y**2, [x <= 2], 0, (Fraction(1, 3), 0)),
        ]
    )


def high_power(rng, x, y):
    """The same with no function: a power that is positive only by the error of another row."""
    k, most, z = rng.choice([3, 5, 9]), power(rng, -4, -2), certhier.variables("z")
    circle, c = x**2 + y**2 - 2, 0.1 + rng.random()
    return rng.choice(
        [
            Planted(-z, [z**k <= circle, circle <= 0, z >= 0, z <= most], 0, (1, 1)),
            Planted(y - x, [(x - y) ** k <= circle, circle <= 0, x - y <= most], 0, (1, 1)),
            Planted(-z, [z**k == y - c * x, y == c * x, x**2 == 2, z <= most], 0),
        ]
    )


def integer_pole(rng, x, y):
    near = [x >= 0, x <= 2, y >= 0, y <= 2]
    return rng.choice(
        [
            Planted(1 / (x - y), near, -1, (0, 1), True),
            Planted(x, [1 / (x - y) >= 2, *near], EMPTY, (1, 1), True),
            Planted(y, [x ** Fraction(-1, 7) >= 2, *near], EMPTY, (1, 1), True),
            Planted(x + y, [x / y >= 0, *near], 1, (0, 1), True),
            Planted(x, [MatrixInequality([[1 / (x - y), 1], [1, 1]]), *near], 1, (1, 0), True),
        ]
    )


def mixed_in(rng, x):
    """Parts in new variables whose least value is 0: a term, constraints, and integers' names."""
    t, w, r, m, n = certhier.variables("t w r m n")
    c = 0.1 + rng.random()
    term, rules, integers = 0, [], []
    if rng.random() < 0.4:
        unit = [t >= 0, t <= 1]
        rules += rng.choice(
            [
                [w == c * x],
                [w == c * t, t**2 == 2],
                [c * t + c * w == c, t + w == 1, *unit],
                [w == c * t, w == math.nextafter(c, 2) * t, *unit],  # exactly, only 0 is left
            ]
        )
    if rng.random() < 0.2:
        term, integers = rng.choice([(n - m - 1) ** 2, 1 / (n - m) + 1]), ["m", "n"]
        rules += [m >= 0, m <= 2, n >= 0, n <= 2]
    if rng.random() < 0.1:
        term += (r**2 - 2) ** Fraction(1, rng.choice([2, 10]))
        rules += [r >= 0, r <= 2]
    return term, rules, integers


FAMILIES = [
    *(distant_well, flat_bowl, valley, least_squares, not_a_sum_of_squares, never_attained),
    *(barely_indefinite, runaway_curve, nearly_runaway, cusp, tiny_gap, barely_empty),
    *(barely_feasible, sphere, near_tie, simplex, large_integers, algebraic, matrix),
    *(high_root, high_power, integer_pole),
]

# `d` is half of the problem's degree, or one more, and `e` is twice that.
CERTIFICATES = [
    *(None, "putinar:d={d}", "bsos:d=2,k={d}", "krivine:d={e}", "homogenized:d={d}"),
    *(None, "sparse-putinar:d={d}", "schmudgen:d={d}", "handelman:d={e}", "sonc"),
    *(None, "tssos:d={d}", "sparse-bsos:d=2,k={d}", "dsos:d={d}", "putinar-vasilescu:d={r},r=1"),
    *(None, "putinar:d={d}", "soc-bsos:d=2,k={d}", "sdsos:d={d}", "polya:r=2"),
    *("preordering:r=1", "multi-order", "dsos-pursuit:d={d}", "sdsos-pursuit:d={d}"),
]


@dataclass
class Case:
    """`optimum` is in the problem's own sense, and `options` are arguments of `solve`."""

    seed: int
    family: str
    problem: Problem
    optimum: object
    options: dict
    units: dict = field(default_factory=dict)  # the sizes of the variables


def awkward(seed, family=None, certificate=None):
    """The numbers of families and of certificates are coprime, so seeds in a row meet each pair.

    Nothing is mixed into a problem whose family is named.
    """
    is_mixed = family is None
    rng, family = random.Random(seed), family or FAMILIES[seed % len(FAMILIES)]
    u, v = certhier.variables("x y")
    moved = family not in (large_integers, integer_pole) and rng.random() < 0.5
    units = [power(rng, -9, 9) if moved and rng.random() < 0.6 else 1 for _ in range(2)]
    shifts = [decimal(rng) * power(rng, 0, 3) * (moved and rng.random() < 0.4) for _ in range(2)]
    shear = rng.choice([0, 0, 0, 1, -2])
    x, y = u / units[0] - shifts[0], v / units[1] - shifts[1]
    planted = family(rng, x, y + shear * x)

    rules = [_rescaled(rule, rng) for rule in planted.constraints]
    if planted.point and rng.random() < 0.65:
        plain = planted.point[0], planted.point[1] - shear * planted.point[0]
        for variable, value, shift, unit in zip((u, v), plain, shifts, units, strict=True):
            rules += _box(rng, variable, (value + shift) * unit, max(1, abs(value)) * unit)
    sign = rng.choice([1, 1, -1])
    factor = sign * (power(rng, -9, 9) if rng.random() < 0.3 else 1)
    offset = decimal(rng) * power(rng, 0, 6) * (rng.random() < 0.2)
    term, more, integers = mixed_in(rng, u) if is_mixed else (0, [], [])
    problem = Problem(
        factor * (planted.objective + term) + offset,
        rules + more,
        "min" if sign > 0 else "max",
        integer=integers + ["x", "y"] * planted.integer,
        variables="x y",
        name=f"{family.__name__} {seed}",
    )
    optimum = factor * planted.infimum + offset
    options = _options(rng, seed, problem, certificate or CERTIFICATES[seed % len(CERTIFICATES)])
    sizes = {"x": units[0], "y": units[1], "w": units[0]}
    return Case(seed, family.__name__, problem, optimum, options, sizes)


def _rescaled(rule, rng):
    if not isinstance(rule, Constraint) or rng.random() < 0.7:
        return rule
    factor = power(rng, -9, 9)
    ends = (None if end is None else factor * end for end in (rule.lower, rule.upper))
    return Constraint(factor * rule.body, *ends)


def _box(rng, variable, value, size):
    """Each end is tight, near, loose, a modeller's infinity, or missing."""
    style = rng.choice([[2], [2], [0, 2, 3], [2, 10**4, 10**9], [2, None], ["huge"]])
    rules = []
    for side in (1, -1):
        if (reach := rng.choice(style)) == "huge":
            rules.append(side * variable <= max(10**20, 2 * abs(value)))
        elif reach is not None:
            rules.append(side * variable <= side * value + reach * size)
    return rules


def _options(rng, seed, problem, spec):
    options = {"seed": seed, "proof": rng.random() < 0.4, "gap": rng.choice([1e-5] * 5 + [1e-8])}
    d = max(1, (problem.lifted.degree + 1) // 2)
    d += bool(spec) and d < 3 and rng.random() < 0.4
    # A level with more rows would overrun the time limit, which the automatic mode keeps.
    if spec and math.comb(len(problem.lifted.variables) + 2 * d, 2 * d) <= 500:
        options["certificate"] = spec.format(d=d, e=2 * d, r=d + 1)
        options["equator"] = rng.choice(["coefficients", "points", None])
        options["symmetry"] = rng.choice([None, None, "signs", "full"])
    return options


def solved(case, seconds):
    """In this process, where the time limit is kept only between steps."""
    options = dict(case.options)
    certificate = as_plugin(certhier.Certificate, options.pop("certificate", None))
    equator = as_plugin(certhier.Equator, options.pop("equator", None))
    prove = options.pop("proof")
    return run(Job(case.problem, certificate, equator, time_limit=seconds, prove=prove, **options))


def false_claims(problem, optimum, result, gap=1e-5, units=None):
    """What is wrong with a result, in words. An infinite optimum is an empty or unbounded set."""
    sign = 1 if problem.sense == "min" else -1
    least, bound, best = (
        None if value is None else sign * (Fraction(value) if math.isfinite(value) else value)
        for value in (optimum, result.bound, result.best_value)
    )
    room = 0 if best is None else Fraction(gap) * max(1, abs(best))
    has_claim = bound is not None or result.status == "infeasible"
    faults = {
        "an error": result.status == "error",
        "a false bound": bound is not None and bound > least,
        "a value beyond the optimum": best is not None and best + room < least,
        "a false optimal": result.status == "optimal" and (best is None or best - room > least),
        "a false infeasible": result.status == "infeasible" and least != EMPTY,
        "a false unbounded": result.unbounded is not None and least != UNBOUNDED,
        "no rigour": has_claim and result.guarantee not in ("validated", "exact"),
        "exact with no proof": result.guarantee == "exact" and result.proof is None,
        "a proof that the checker refused": "checker refused" in result.message,
    }
    if result.proof is not None:
        verdict = certhier.check(json.loads(json.dumps(result.proof)), problem)
        proved = EMPTY if verdict.bound is None else sign * verdict.bound
        faults |= {"an invalid proof": not verdict, "a false proof": verdict and proved > least}
    found = [fault for fault, occurs in faults.items() if occurs]
    return found + point_faults(problem, result, units or {})


def is_answered(result):
    return bool(result.guarantee or result.unbounded)

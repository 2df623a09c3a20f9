"""Angles, complex variables and operators, as users type them."""

import cmath
import math
import pickle
import random

import numpy as np
import pytest
import sympy

import certhier
from certhier import InputError, Problem, complex_variables, cos, operators, sin
from certhier.formats import pop

u, v, x = certhier.variables("u v x")
z, w = complex_variables("z w")
A0, A1, B0, B1 = operators("A0 A1 | B0 B1")


@pytest.mark.parametrize(
    ("text", "built"),
    [
        (
            "min sin(u)*cos(2v) + cos(u - v)\nu <= 2",
            Problem(sin(u) * np.cos(2 * v) + cos(u - v), [u <= 2]),
        ),
        (
            "min sin(u)\nu <= π/2",
            Problem(sympy.sin(sympy.Symbol("u")), [sympy.Symbol("u") <= sympy.pi / 2]),
        ),
        (
            "min re((1 - 2j)*z^2*conj(w)) + x\nabs(z) <= 1\ncomplex z, w",
            Problem(((1 - 2j) * z**2 * w.conjugate()).real + x, ["abs(z) <= 1"]),
        ),
        ("complex z\ncomplex w\nmin Im(z/2j)", Problem("im(z/2j)", variables=[z, w])),
        (
            "operators B0..B1 | A1 A0\nmax B0*A0 + A0*(A1 + B1)*A0\nA1*A0 == -A0*A1",
            Problem(A0 * B0 + A0 * A1 * A0 + A0**2 * B1, ["A1*A0 + A0*A1 == 0"], "max"),
        ),
    ],
)
def test_files_and_python_state_the_same_problem_and_it_survives_saving(text, built):
    assert pop.read(text) == built == pop.read(pop.write(built))
    assert pop.write(pickle.loads(pickle.dumps(built))) == pop.write(built)


def test_no_word_is_reserved():
    problem = pop.read("min complex + re + im*conj + 2j\ncomplex re >= 0\noperators + j <= 1")
    assert problem.lifted is problem
    assert problem.objective == Problem('"complex" + "re" + "im"*"conj" + 2*"j"').objective


def test_the_kind_of_a_variable_is_part_of_a_problem():
    texts = [
        "min a^2\nb == 0",
        "operators a b\nmin a^2\nb == 0",
        "operators a | b\nmin a^2\nb == 0",
    ]
    assert len(set(map(pop.read, texts))) == 3


def test_only_operators_of_different_groups_commute():
    assert A0 * B0 == B0 * A0 and A0 * A1 != A1 * A0
    assert str(B1 * A1 * B0 * A0 * A0) == "A1*A0^2*B1*B0"
    assert len(((A0 + A1) ** 6 * (A0 + A1) ** 6).terms) == 2**12


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("min u*sin(u)", "u is an angle"),
        ("min sin(u) + sin(v)\nu - v <= 1", "is an angle"),
        ("min x\nx <= 2*pi", "pi"),
        ("min pi*x", "'pi' may stand only"),
        ("min sin(u/2)", "whole multiples"),
        ("min sin(u + 1)", "whole multiples"),
        ("min cos(sin(u))", "whole multiples"),
        ("min sin(u)\ninteger u", "cannot be discrete"),
        ("min im(z)", "declared complex"),
        ("complex z\nmin z", "is not real"),
        ("complex z\nmin re(z)\nz^2 <= 1", "is not real"),
        ("complex z\nmin re(sqrt(z))", "needs real arguments"),
        ("complex z\nmin re(sin(z))", "whole multiples"),
        ("complex z\nunknown a\nfor all x: x^2 >= a", "only real variables"),
        ("operators X Y\nmin X*Y", "not Hermitian"),
        ("operators X Y\nmin X\nX*Y >= 0", "not Hermitian"),
        ("operators X\nmin X + Y", "Y is not among the operators"),
        ("operators X Y Z\nmin Z\nX*Y == 1j*Z", "coefficients are real"),
        ("min exp(x)", "bound it by a polynomial"),
        ("operators X\nmin abs(X)", "only polynomials"),
        ("operators X\nmin X\nbinary X", "only polynomials"),
        ("operators X\noperators Y\nmin X", "declare operators once"),
        ("operators X | X\nmin X", "each operator once"),
        ("operators X Y\nmin (X + Y)^100", "limit"),
        ("min cos(900*u + 900*v + 900*w)", "limit"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        pop.read(text)


def test_operators_of_two_declarations_are_refused():
    with pytest.raises(InputError, match="at once"):
        Problem(A0 + operators("C"))


def test_the_lifted_objective_has_the_typed_one_s_values():
    problem = pop.read(
        "complex z w\n"
        "min re((2 - 1j)*z^3*conj(w))*sin(2*u - 3*v)^2 + abs(z - 1j*w)^4*cos(u) + im(z/(1 + 2j))"
    )
    draw = random.Random(0).uniform
    for _ in range(5):
        a, b = draw(-7, 7), draw(-7, 7)
        p, q = (cmath.rect(draw(0, 2), draw(-4, 4)) for _ in range(2))
        true = ((2 - 1j) * p**3 * q.conjugate()).real * math.sin(2 * a - 3 * b) ** 2
        true += abs(p - 1j * q) ** 4 * math.cos(a) + (p / (1 + 2j)).imag
        real = {"re(z)": p.real, "im(z)": p.imag, "re(w)": q.real, "im(w)": q.imag}
        for name, angle in {"u": a, "v": b}.items():
            real |= {f"cos({name})": math.cos(angle), f"sin({name})": math.sin(angle)}
        assert problem.lifted.objective(real) == pytest.approx(true)
        assert problem.objective({"u": a, "v": b, "z": p, "w": q}) == pytest.approx(true)


def test_derivatives_follow_the_chain_rule():
    assert (x * sin(2 * u) ** 2).derivative(u) == 4 * x * sin(2 * u) * cos(2 * u)
    assert cos(u - v).derivative(v) == sin(u - v)

"""Programs, as files and from Python."""

# ruff: noqa: SIM300
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy

import certhier
from certhier import ForAll, InputError, MatrixInequality, PositivityProgram, Problem, Unknown
from certhier.formats import pop

x, y = certhier.variables("x y")
V, rho = Unknown("V", [x, y], degree=(2, 4)), Unknown("rho")

TEXT = """maximize rho          # a comment
unknown rho
unknown V(x, y) degree 2..4
subject to
  rho <= 10
  for all x y: V >= x^2 + y^2
  for all x y where x^2 + y^2 <= 1 and x >= 0: -y*diff(V, x) + (x - y)*diff(V, y) <= 0
  for all x: V(x, 0) == V(-x, 0)
  for all x, y where [[1, x], [x, 1]] >= 0: [[V, rho], [rho, 1]] >= 0
"""
PROGRAM = PositivityProgram(
    [rho, V],
    [
        rho <= 10,
        ForAll([x, y], V >= x**2 + y**2),
        ForAll(
            [x, y],
            -y * V.derivative("x") + (x - y) * V.derivative("y") <= 0,
            where=[x**2 + y**2 <= 1, x >= 0],
        ),
        ForAll(x, V.substitute({"y": 0}) == V.substitute({"x": -x, "y": 0})),
        ForAll("x y", MatrixInequality([[V, rho], [rho, 1]]), MatrixInequality([[1, x], [x, 1]])),
    ],
    maximize=rho,
)


def test_a_file_and_python_state_the_same_program():
    assert pop.read(TEXT) == PROGRAM
    assert pop.read(TEXT.replace("2..4", "2..3")) != PROGRAM
    lines = TEXT.splitlines()[4:]
    assert PositivityProgram(["rho", V], lines, maximize="rho") == PROGRAM
    assert (len(PROGRAM.coefficients), PROGRAM.variables, PROGRAM.degree) == (13, ("x", "y"), 4)


def test_a_program_survives_saving_and_pickling(tmp_path):
    certhier.save(PROGRAM, tmp_path / "a.pop")
    assert certhier.load(tmp_path / "a.pop") == PROGRAM
    assert pop.write(pickle.loads(pickle.dumps(PROGRAM))) == pop.write(PROGRAM)
    with pytest.raises(InputError, match="only as pop"):
        certhier.save(PROGRAM, tmp_path / "a.json")


def test_an_unknown_polynomial_may_be_named_in_strings_and_in_sympy():
    a, b, v = sympy.symbols("x y V")
    expected = PositivityProgram(V, ForAll([x, y], V >= x * y))
    assert PositivityProgram(V, ForAll("x y", "V >= x*y")) == expected
    assert PositivityProgram(V, ForAll([a, b], v >= a * b)) == expected
    assert PositivityProgram(V, ForAll([a, b], V.to_sympy() >= a * b)) == expected


def test_what_sympy_symbols_were_declared_to_be_is_kept():
    a, t = sympy.symbols("a t", nonnegative=True)
    expected = pop.read("unknown a; for all t where t >= 0: t >= a; a >= 0")
    assert PositivityProgram(a, ForAll(t, t >= a)) == expected
    assert PositivityProgram(a, ForAll("t", t >= a)) == expected
    with pytest.raises(InputError, match="integer"):
        PositivityProgram(sympy.Symbol("n", integer=True))


def test_derivatives_and_values_of_an_unknown():
    program = pop.read(
        "minimize p(2)\nunknown p(x) degree 2\nfor all x: diff(p, x, 2) >= diff(x^3, x)"
    )
    c0, c1, c2 = certhier.variables(["p[1]", "p[x]", "p[x^2]"])
    assert pop.read("unknown q(x,y) degree 1\nq(0,0)==0") == pop.read(
        'unknown q(x, y) degree 1\n"q[1]" == 0'
    )
    assert program.objective == c0 + 2 * c1 + 4 * c2
    assert program.constraints[0].claims == (2 * c2 >= 3 * x**2,)


@pytest.mark.parametrize(
    ("line", "meaning"),
    [
        ("unknown x >= 1", "unknown*x >= 1"),
        ("unknown x +\n 2 >= 1", "unknown*x >= -1"),
        ("unknown x(1 -\n x) >= 1", "unknown*x*(1 - x) >= 1"),
        ("unknown degree >= diff", "unknown*degree >= diff"),
        ("for all x >= 0, c: where <= 1", "x*all*for >= 0; where <= 1"),
        ("forall x >= 0", "x*forall >= 0"),
        ("unknown: diff - all >= 0", "diff >= all"),
    ],
)
def test_the_new_words_are_still_variables(line, meaning):
    assert pop.read(f"minimize x\n{line}") == Problem("x", meaning.split(";"))


def test_a_program_may_use_them_as_variables_too():
    text = """unknown unknown, degree
    for all all where diff where where >= 0 and diff >= all: unknown*diff(diff^2, diff) >= degree"""
    program = pop.read(text)
    assert [u.name for u in program.unknowns] == ["unknown", "degree"]
    assert program.variables == ("all", "diff", "where")
    assert len(program.constraints[0].where) == 2
    assert pop.read(pop.write(program)) == program


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("for all x y: x/V >= 0", "unknown V stands in a denominator"),
        ("for all x y: sqrt(a + x) >= 0", "unknown a stands in"),
        ("for all x where z <= 1: x >= 0", "'z' is neither"),
        ("minimize sqrt(2)*a", "objective must be polynomial"),
        ("minimize integral(V, x, 0)", "two limits"),
        ("minimize integral(V, 2*x, 0, 1)", "integral needs a variable"),
        ("minimize integral(V, x, 0, 1)", "'y' is neither"),
        ("minimize integral(1/x, x, 1, 2)", "only polynomials can be integrated"),
        ("minimize integral(x^900, x, 0, (y + z + w + 1)^9)", "limit of"),
        ("for all x: diff(abs(x), x) >= a", "no derivative"),
        ("for all x: x^2 >= a with putinar", "certificate in quotes"),
        ("unknown W(x) basis x, y", "none of its variables"),
        ("for all x: V >= 0", "'y' is neither"),
        ("V >= 0", "'x' is neither"),
        ("minimize z", "'z' is neither"),
        ("for all a: a >= 0", "both an unknown and a variable"),
        ("for all x y: diff(V, z) >= 0", "z is not one"),
        ("for all x y: diff(V, a) >= 0", "a is not one"),
        ("for all x y: diff(V, 2*x) >= 0", "diff needs a variable"),
        ("for all x y: diff(V) >= 0", "diff needs a variable"),
        ("for all x y: V(x + 1) >= 0", "give a value for each"),
        ("for all x y: V >= 0, V <= 1", "one claim"),
        ("for all x y V >= 0", "neither"),
        ("for all x y: V >= xy", "ambiguous"),
        ("unknown W(x)", "the degree of W"),
        ("unknown W degree 2", "names its variables"),
        ("unknown W(x) degree 3..2", "the degree of W"),
        ("unknown W(x) degree 2.5", "a degree"),
        ("unknown W(x, x) degree 2", "twice"),
        ("unknown W(x1..x90) degree 90", "too many coefficients"),
        ("unknown a", "declared twice"),
        ("integer a", "only real variables"),
    ],
)
def test_a_mistake_is_named_with_its_line(line, message):
    with pytest.raises(InputError, match=message) as caught:
        pop.read(f"unknown V(x, y) degree 2\nunknown a\n{line}\n")
    assert caught.value.line == 3


def test_an_integral_is_worked_out_as_it_is_read():
    w = Unknown("w", [x, y], degree=2)
    over_a_triangle = w.integral(y, 0, x).integral(x, 0, 1)
    program = pop.read("unknown w(x, y) degree 2\nminimize integral(w, y, 0, x, x, 0, 1)")
    assert program.objective == over_a_triangle
    for name, monomial in w.coefficients.items():
        a, b = monomial.count("x"), monomial.count("y")
        assert over_a_triangle.terms[(name,)] == Fraction(1, (b + 1) * (a + b + 2))
    assert pop.read("minimize integral*x") == Problem("x*integral")


def test_derivatives_agree_with_sympy():
    p = x**3 * y / (1 + x**2) + certhier.sqrt(2 + x * y) ** 3
    a, b = sympy.symbols("x y")
    at, field = {"x": 0.7, "y": 1.3}, {x: y, y: -x - y**3}
    slopes = [p.to_sympy().diff(s) for s in (a, b)]
    assert [g(at) for g in p.gradient([x, y])] == pytest.approx([s.subs(at) for s in slopes])
    rate = slopes[0] * b + slopes[1] * (-a - b**3)
    assert p.derivative(field)(at) == pytest.approx(rate.subs(at))


def test_a_hessian_can_be_typed():
    text = "[[diff(V, x, x), diff(V, x, y)], [diff(V, y, x), diff(V,y,y)]] >= 0"
    hessian = MatrixInequality([g.gradient([x, y]) for g in V.gradient([x, y])])
    assert PositivityProgram(V, f"for all x y: {text}") == PositivityProgram(
        V, ForAll("x y", hessian)
    )


def test_an_unknown_is_called_with_its_arguments_in_their_order():
    W = Unknown("W", [y, x], degree=1)
    assert W(2, x**2) == W.substitute({"y": 2, "x": x**2})
    with pytest.raises(InputError, match="each of"):
        W(1)


def test_arrays_of_floats_give_floats():
    across, up = np.linspace(-1, 1, 3), np.array([[0.0], [2.0]])
    values = (x**2 * y / 3 + 1 / x)({x: across, y: up})
    assert values.dtype == float
    np.testing.assert_allclose(values, [[-1, np.nan, 1], [-1 / 3, np.nan, 5 / 3]])
    assert (x * 0 + 2)({x: across}).tolist() == [2, 2, 2]


def test_a_matrix_of_unknowns():
    P, K = Unknown("P", shape=(2, 2), symmetric=True), Unknown("K", [x], 1, shape=(1, 2))
    assert P[1, 0] is P[0, 1] and K.shape == (1, 2)
    assert [*PositivityProgram([P, K]).coefficients] == [
        *("P[0,0]", "P[0,1]", "P[1,1]"),
        *("K[0,0][1]", "K[0,0][x]", "K[0,1][1]", "K[0,1][x]"),
    ]
    with pytest.raises(InputError, match="square shape"):
        Unknown("P", shape=(2, 3), symmetric=True)


def test_a_basis_and_a_certificate_of_ones_own_are_saved():
    W = Unknown("W", basis=[(x - 1) ** 2, ("x", "y"), "1/(1 + y^2)"])
    program = PositivityProgram(
        W, ForAll([x, y], W(y, x) / (2 + x**2) >= 0, certificate="polya:r=1")
    )
    text = """unknown W(x, y) basis (x - 1)^2, x*y, 1/(1 + y^2)
    for all x y: W(y, x)/(2 + x^2) >= 0 with "polya:r=1"
    """
    assert pop.read(text) == pop.read(pop.write(program)) == program
    assert pickle.loads(pickle.dumps(program)).unknowns[0].basis == W.basis


def test_a_notebook_typesets_a_polynomial_and_keeps_names_as_text():
    assert (x**2 / 3 - y)._repr_latex_() == r"$\frac{x^{2}}{3} - y$"
    assert certhier.variables(["a$b"])[0]._repr_latex_() == r"$\mathit{a\$b}$"

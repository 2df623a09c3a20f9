import itertools

import pytest

from certhier import InputError, Problem
from certhier.formats import lp, pip

SIGNS = ["x >= 0", "y >= 0"]


def rows(text):
    return lp.read(f"min x + y\nst\n{text}\nend", "a.lp")


def is_feasible(problem, point):
    return all(g(point) >= 0 for g in problem.inequalities) and not any(
        h(point) for h in problem.equalities
    )


def test_brackets_are_halved_only_where_that_is_written():
    problem = lp.read("MAXIMUM\n 3 + [ 4 x ^2 - x y ]/2\nSuch That\n x - [ x*y + y * y ] < 1")
    assert problem == Problem("3 + 2x^2 - x y/2", ["x - x y - y^2 <= 1", *SIGNS], "max")


@pytest.mark.parametrize(
    "text, meaning",
    [
        ("x + y\n >= 2\n -x\n + 2y <= -1", ["x + y >= 2", "2y - x <= -1"]),
        ("a: x = 1 e(2): y - 1 => 2", ["x == 1", "y >= 3"]),
        ("r: -5 <= x - y <= 5\n 2 >= x\nb: y <= 1e30", ["-5 <= x - y <= 5", "x <= 2"]),
        ("empty: >= -1\n 0 >= -5\n x <= 1", ["0 >= -1", "0 >= -5", "x <= 1"]),
        ("1: x <= 1 \\ end\n2a: y <= 2\nLazy Constraints\n y <= 3", ["x <= 1", "y <= 2", "y <= 3"]),
    ],
)
def test_rows(text, meaning):
    assert rows(text) == Problem("x + y", [*meaning, *SIGNS])


@pytest.mark.parametrize(
    "text, bounds, types",
    [
        ("bounds\n x free\n y <= 4", ["0 <= y <= 4"], {}),
        ("bounds\n -inf <= x <= 2\n 3 >= y\n y >= -1", ["x <= 2", "-1 <= y <= 3"], {}),
        ("bounds\n x = 2\n y >= -Infinity", ["x == 2"], {}),
        ("bin\n x\ngen\n y\nsemi", ["y >= 0"], {"binary": "x", "integer": "y"}),
        ("binaries x y\nbounds\n x = 0", ["x == 0"], {"binary": "x y"}),
    ],
)
def test_bounds_and_types(text, bounds, types):
    assert rows(text) == Problem("x + y", bounds, **types)


def test_names():
    text = "min x#1 + f(a,b) + v[1,2] + gen + st\nst\n gen + end >= 1\n bound: bin <= 2\nend"
    assert set(lp.read(text).variables) == {"x#1", "f(a,b)", "v[1,2]", "gen", "st", "end", "bin"}


def test_sections_may_share_a_line():
    problem = lp.read("Minimize a subject to a >= 1 bounds a <= 3")
    assert problem == Problem("a", ["a >= 1", "0 <= a <= 3"])


@pytest.mark.parametrize("lower, upper", [(2, 4), (-4, -2), (-1, 3)])
def test_a_semicontinuous_variable_is_zero_or_within_its_bounds(lower, upper):
    problem = rows(f"bounds\n {lower} <= x <= {upper}\nSemi-Continuous\n x")
    for x in (k / 2 for k in range(-10, 11)):
        assert is_feasible(problem, {"x": x, "y": 0}) == (x == 0 or lower <= x <= upper)


def test_ordered_sets_and_indicators():
    sets = rows("sos\n a: S1:: x:1 y:2\n S2:: z:3 x:1 w:2")
    indicator = rows("c: z = 0 -> x + y = 1\n w = 1 -> x >= 1\nbinary\n z w")
    for x, y, z, w in itertools.product((0, 1), repeat=4):
        point = {"x": x, "y": y, "z": z, "w": w}
        assert is_feasible(sets, point) == (x + y < 2 and x + z < 2)
        assert is_feasible(indicator, point) == ((z == 1 or x + y == 1) and (w == 0 or x == 1))


def test_pip_has_any_degree_and_no_brackets():
    problem = pip.read("Minimize\n obj: 11 - x^3 y^2\nSubject To\n e: 4 x\n * y + 7 = 10\nEnd")
    assert problem == Problem("11 - x^3 y^2", ["4 x y == 3", *SIGNS])
    with pytest.raises(InputError, match="line 2: the fractional power"):
        pip.read("Minimize\n x^1.5")


@pytest.mark.parametrize(
    "text, line, cause",
    [
        ("nonsense", 1, "Minimize or Maximize"),
        ("max: 3x + 2y;\nc1: x <= 1;", 1, "lp_solve"),
        ("min\n[ x^2 ]\nst\n x >= 1", 2, "ambiguous"),
        ("min x\nst\n x y >= 1", 3, "PIP"),
        ("min x\nst\n x <= 2 y\n -x >= 1", 3, "row to end"),
        ("min x\nst\n x <= 0,5", 3, "decimal comma"),
        ("min x\nst\n x/2 <= 1", 3, "one name"),
        ("min x\nst\n 2 (x + y) <= 1", 3, "'\\('"),
        ("min x\nst\n b = 1 -> x <= 1\nend", 3, "must be binary"),
        ("min x\nGeneral Constraints\n g: x = LOG ( y )", 3, "function 'log'"),
        ("min x\nend\nx <= 1", 3, "after End"),
    ],
)
def test_refusals_give_the_line(text, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        lp.read(text, "a.lp")
    assert (caught.value.source, caught.value.line) == ("a.lp", line)


GUROBI = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"


def test_gurobi_ends_a_name_only_at_a_space():
    names = ["in-a", "x[-1,A/B]", "y[New York]", "t/2"]
    text = f"Minimize\n {' + '.join(names)}\nSubject To\n r-1: [ in-a * t/2 - t/2 ^2 ] >= 4\nEnd"
    problem = lp.read(GUROBI + text)
    assert set(problem.variables) == set(names)
    assert problem.constraints[0] == Problem(0, '"in-a"*"t/2" - "t/2"^2 >= 4').constraints[0]
    assert rows("x-y >= 1") == Problem("x + y", ["x - y >= 1", *SIGNS])


def test_sets_and_lazy_rows_among_the_rows():
    problem = rows("s: S1:: x:1 y:2\nc: +2 x <= 3\nLazy Constraints 2\n y <= 1")
    assert problem == Problem("x + y", ["x y == 0", "2x <= 3", "y <= 1", *SIGNS])


def test_a_heading_among_names_is_a_heading():
    assert rows("Generals x Binaries y") == Problem("x + y", "x >= 0", integer="x", binary="y")


@pytest.mark.parametrize(
    "text, line, cause",
    [
        ("min in-a + in-b\nst\n in-a >= 1", 1, "a name for Gurobi"),
        (GUROBI + "min x + y\nst\n x-y >= 1", 4, "a name for Gurobi"),
        (GUROBI + "min 2x + y", 2, "one name for Gurobi"),
        (GUROBI + "min y\nst\n [c] + y >= 1", 4, "one name for Gurobi"),
        (GUROBI + "min x+y", 2, "spaces around"),
        ("min x\nst\n\\   [SOS1] <>: <x> (1), <y> (2);\nend", 3, "type SOS1"),
        ("\\ SCIP STATISTICS\n\\   Obj. offset      : 7\nmin x", 2, "offset"),
        ("min x + y\ngenerals\n x\nFree\n y", 4, "not a section"),
        ("min x + y\ngenerals\n x\nBinarys\n y", 4, "not a section"),
        ("min x\nst\n x >= 1\nBonds\n x <= 4", 4, "not a section"),
        ("min x + bin\ngenerals\n bin\n x\nend", 3, "a variable and a heading"),
        ("min x\nsos\n S2:: x:1 y:1 z:2", 3, "weights"),
        ("min x\ngenerals\n x\nPWLObj\n", 4, "not supported"),
    ],
)
@pytest.mark.parametrize("read", [lp.read, pip.read])
def test_no_statement_is_skipped(read, text, line, cause):
    with pytest.raises(InputError, match=f"line {line}: .*{cause}"):
        read(text, "a.lp")


def test_a_remark_may_follow_the_end():
    assert lp.read("min x\nend\nwritten on Monday, by hand") == Problem("x", "x >= 0")
    with pytest.raises(InputError, match="after End"):
        lp.read("min x\nend\nbinaries\n x")


@pytest.mark.filterwarnings("error")
def test_integers_draw_a_warning_only_where_solvers_disagree():
    with pytest.warns(UserWarning, match="CPLEX takes them for binary"):
        assert lp.read("min x\nIntegers\n x\nEnd") == Problem("x", "x >= 0", integer="x")
    bounded = lp.read("min x\nIntegers\n x\nBounds\n x <= 5\nEnd")
    assert bounded == Problem("x", "0 <= x <= 5", integer="x")

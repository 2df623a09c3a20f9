"""MPS files, and Gurobi's functions in MPS and LP."""

from pathlib import Path

import pytest

from certhier import InputError, Problem
from certhier.formats import lp, mps

SMALL = (Path(__file__).parent / "samples" / "small.mps").read_text()
BY_GUROBI = "\\ LP format - for model browsing\n"
ROWS = ["x*y + y^2 <= 4", "-1 <= x + 3b + y/4 <= 4", "-0.5 <= x - n <= 0"]
BOUNDS = ["-1 <= x <= 2.5", "0 <= n <= 3"]
MEANING = Problem("1.5x - 2n + 7 - x^2 + 3x*y", ROWS + BOUNDS, "max", binary="b", integer="n")


def model(*sections, columns="x y"):
    lines = [f" {name} cost 1 c 1" for name in columns.split()]
    return "\n".join(["ROWS", " N cost", " L c", "COLUMNS", *lines, *sections, "ENDATA"])


@pytest.mark.parametrize(
    "old, new",
    [
        ("", ""),
        ("\n    ", "\n"),
        ("\n", "\n  "),
        ("OBJSENSE\n    MAX", "objsense maximize"),
        ("floor", "a row"),
        ("    RHS       ", "              "),
        (" BND       ", "           "),
        ("QUADOBJ", "QSECTION cost"),
        ("QUADOBJ", "QMATRIX\n y x 3"),
        (" E  link", " E  link\n N  spare"),
        (" E  link", "LAZYCONS\n E  link"),
        ("0.25", "0.25   floor 0"),
        ("0.25", "2.5D-1   $ a comment"),
        ("0.25", "0.25   $a comment"),
        ("floor", "$floor"),
        (" E  link", " E  link $x"),
        ("RANGES", "RANGES\n    RNG       cost      2"),
        ("ENDATA", "ENDATA\nIMPORTANCES\n x 1"),
        ("NAME", "OBJSENSE\n MAX\nNAME"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_spellings_of_one_problem(old, new):
    assert mps.read(SMALL.replace(old, new)) == MEANING


@pytest.mark.parametrize(
    "bounds, meaning, kinds",
    [
        ("UP B x -2", ["x <= -2"], {}),
        ("UP B x -2; LO B x -5", ["-5 <= x <= -2"], {}),
        ("FX B x 3", ["x == 3"], {}),
        ("FR B x", [], {}),
        ("LO B x -1e30; UP B x Infinity", [], {}),
        ("UP B x 1; MI B x; UP B x 1", ["x <= 1"], {}),
        ("BV B x", [], {"binary": "x"}),
        ("BV x 1", [], {"binary": "x"}),
        ("LI B x 2", ["x >= 2"], {"integer": "x"}),
        ("LO B x 2; SC B x 5", ["0 <= x <= 5", "x*(x - 2) >= 0"], {}),
    ],
)
@pytest.mark.filterwarnings("error")
def test_bounds(bounds, meaning, kinds):
    text = model("BOUNDS", *(f" {line}" for line in bounds.split(";")), columns="x")
    assert mps.read(text) == Problem("x", ["x <= 0", *meaning], **kinds)


def test_sets_and_indicators():
    parts = "BOUNDS\n BV B b\n FR B x\n FR B y\nSOS\n S2 s\n x 1\n b 2\n y 3\nINDICATORS\n IF c b 0"
    meaning = Problem("x + y + b", ["(1 - b)*(x + y + b) <= 0", "x*y == 0"], binary="b")
    found = mps.read(model(parts, columns="x y b"))
    assert (found.inequalities, found.equalities) == (meaning.inequalities, meaning.equalities)


def test_pulp_states_the_sense_in_a_comment():
    assert mps.read("*SENSE:Maximize\n" + model()).sense == "max"


@pytest.mark.parametrize(
    "in_lp, in_mps, meaning",
    [
        ("r = MAX ( x , y , -2.5 )", "MAX g; r; x; y; -2.5", "max(x, y, -2.5)"),
        ("r = MIN ( x , y )", "MIN g; r; x; y", "min(x, y)"),
        ("r = ABS ( x )", "ABS g; r; x", "abs(x)"),
        ("r = NORM ( 2 ) ( x , y )", "NORM 2 g; r; x; y", "sqrt(x^2 + y^2)"),
        ("r = NORM ( Inf ) ( x , y )", "NORM INF g; r; x; y", "max(abs(x), abs(y))"),
        ("r = POW ( x ^ 1.5 )", "POW g; Options 0 0.01 0.001 -1 -1; x r; 1.5", "x^1.5"),
        ("r = POLY ( 2 x ^ 3 - 3 x ^ 0 )", "POLY g; x r; 3 2; 0 -3", "2x^3 - 3"),
    ],
)
def test_gurobis_general_constraints(in_lp, in_mps, meaning):
    [expected] = Problem(0, f"r - ({meaning}) == 0").constraints
    assert expected in lp.read(f"min\n x\nGeneral Constraints\n g: {in_lp}\nEnd").constraints
    lines = (f" {line}" for line in in_mps.split(";"))
    assert expected in mps.read(model("GENCONS", *lines, columns="x y r")).constraints


def test_gurobis_logic_holds_exactly_where_it_is_true():
    problem = lp.read("min\n r\nGeneral Constraints\n r = AND ( a , b )\n s = OR ( a , b )\nEnd")
    points = [dict(zip("abrs", map(int, f"{k:04b}"), strict=True)) for k in range(16)]
    feasible = [p for p in points if all(g(p) >= 0 for g in problem.inequalities)]
    assert feasible == [p for p in points if (p["r"], p["s"]) == (p["a"] & p["b"], p["a"] | p["b"])]
    assert problem.binary == tuple("abrs")


def test_gurobis_expression_trees():
    nodes = "DIVIDE -1 -1; SQRT -1 0; VARIABLE x 1; MINUS -1 0; CONSTANT 3 3; VARIABLE y 3"
    [expected] = Problem(0, "sqrt(x)/(3 - y) <= 2").constraints
    tree = " ".join(f"( {' , '.join(node.split())} )" for node in nodes.split(";"))
    text = f"min\n x\nNonlinear Constraints\n n: {tree} <= 2\nEnd"
    assert expected in lp.read(text).constraints
    assert expected in mps.read(model("NLCONS", " n L 2", *nodes.split(";"))).constraints
    with pytest.raises(InputError, match="line 4: the function 'exp'"):
        lp.read(text.replace("SQRT", "EXP"))


@pytest.mark.parametrize(
    "old, new, line, cause",
    [
        ("ENDATA", "", 36, "ends before ENDATA"),
        ("ENDATA", "ENDATA\nNAME\nQMATRIX\nENDATA", 37, "QMATRIX must come before ENDATA"),
        ("RANGES", "RANGE", 21, "not a section"),
        ("RANGES", "CSECTION k 0 QUAD", 21, "CSECTION is not supported"),
        ("x         link", "x         lnk ", 12, "'lnk' is not among the ROWS"),
        ("x         link", "x         cost", 12, "two entries"),
        ("0.25", "0,25", 17, "decimal comma"),
        ("RHS       floor", "RHS2      floor", 20, "second vector"),
        ("MI BND       y", "MI BND       z", 27, "'z' has a bound"),
        (" UI ", " XX ", 26, "not a type of bound"),
        ("'INTEND'", "'SOSORG'", 16, "marker"),
        ("QUADOBJ", "QMATRIX", 30, "whole symmetric matrix"),
        ("QCMATRIX", "QSECTION", 32, "one triangle"),
        (" N  cost", " N  cost 1 1 0 0", 6, "multiple objectives"),
        ("ENDATA", "INDICATORS\n IF link n 1\nENDATA", 36, "must be binary"),
        ("* A small", "* SCIP STATISTICS\n*   Constraints      : 4\n*", 2, "SCIP counts 4"),
    ],
)
def test_refusals_give_the_line(old, new, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        mps.read(SMALL.replace(old, new))
    assert caught.value.line == line


@pytest.mark.parametrize(
    "bounds, meaning, doubt",
    [
        ("UP B x 3; UP B x 5", ["0 <= x <= 5"], "line 8: a bound is stated again"),
        ("UP B x 1; PL B x", ["x >= 0"], "the last one holds"),
        ("LO B x 2; SC B x", ["x >= 0", "x*(x - 2) >= 0"], "line 8: SC or SI with no value"),
    ],
)
def test_bounds_on_which_solvers_disagree_draw_a_warning(bounds, meaning, doubt):
    text = model("BOUNDS", *(f" {line}" for line in bounds.split(";")), columns="x")
    with pytest.warns(UserWarning, match=doubt):
        assert mps.read(text) == Problem("x", ["x <= 0", *meaning])


@pytest.mark.parametrize(
    "in_lp, in_mps, meaning",
    [
        (
            "r = NL : ( MINUS , -1 , -1 ) ( SQRT , -1 , 0 )\n"
            " ( VARIABLE , x , 1 ) ( CONSTANT , 3 , 0 )",
            "NL g; r; MINUS -1 -1; SQRT -1 0; VARIABLE x 1; CONSTANT 3 0",
            lambda x: x**0.5 - 3,
        ),
        (
            "r = PWL ( x ) : (-1, 1) (0, 0) (1, 3) (2, 1)",
            "PWL g; x r; -1 1; 0 0; 1 3; 2 1",
            lambda x: min(3 * x, 5 - 2 * x),
        ),
        ("( FuncPieces=-1\n ) r = POW ( x ^ 2 )", "POW g; x r; 2", lambda x: x * x),
    ],
)
def test_gurobis_formulas(in_lp, in_mps, meaning):
    from_lp = lp.read(f"{BY_GUROBI}min\n x\nGeneral Constraints\n g: {in_lp}\n h: {in_lp}\nEnd")
    lines = [f" {line}" for line in in_mps.split(";")]
    from_mps = mps.read(model("GENCONS", *lines, *lines, columns="x r"))
    for problem in (from_lp, from_mps):
        assert len(problem.equalities) == 2
        for x in (0, 0.25, 1, 1.5, 9):
            assert problem.equalities[1]({"x": x, "r": 7}) == pytest.approx(7 - meaning(x))


def test_a_jump_is_refused():
    with pytest.raises(InputError, match="no jump"):
        lp.read("min\n x\nGeneral Constraints\n r = PWL ( x ) : (0, 0) (1, 0) (1, 2) (3, 2)\nEnd")


def test_a_nonlinear_objective_adds_to_the_linear_one():
    tree = "( POW , -1 , -1 ) ( VARIABLE , x , 0 ) ( CONSTANT , 3 , 0 )"
    expected = Problem("x^3 + x + y").objective
    assert lp.read(f"min\n x + y\nNonlinear Objective\n{tree}\nEnd").objective == expected
    nodes = " POW -1 -1", " VARIABLE x 0", " CONSTANT 3 0"
    assert mps.read(model("NLOBJ", *nodes)).objective == expected


def test_a_long_sum_as_gurobi_nests_it():
    count = 6000
    sums = [f"( PLUS , -1 , {k - 1} )" for k in range(count)]
    leaves = [f"( VARIABLE , x{k} , {k} )" for k in range(count)]
    text = "\n".join(["min", "Nonlinear Objective", *sums, *leaves, "End"])
    assert lp.read(text).objective.terms == {(f"x{k}",): 1 for k in range(count)}


def test_scips_nl_files_are_not_advised():
    with pytest.raises(InputError, match="write a gms or pip file"):
        mps.read("* SCIP STATISTICS\n*   Constraints      : 2\n" + model())

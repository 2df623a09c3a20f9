import pytest

from certhier import InputError, Problem
from certhier.formats import gams

MODEL = """\
Variables x, y, z;
Equations e1;
e1.. z =G= x*y;
Model m / all /;
Solve m using NLP minimizing z;
"""
ROW = "z >= x y"


def changed(old, new):
    assert old in MODEL
    return gams.read(MODEL.replace(old, new), "a.gms")


def with_lines(text):
    return changed("Model", f"{text}\nModel")


@pytest.mark.parametrize(
    "text, meaning",
    [
        ("-X**2 + POWER(x - 1,3)/4", "-(x^2) + (x - 1)^3/4"),
        ("SQR(x\n* a comment\n   *y)\n + .5E1", "x^2 y^2 + 5"),
        ("[x + eps]*{y}**2.0", "x y^2"),
    ],
)
def test_expressions(text, meaning):
    assert changed("x*y", text) == Problem("z", [f"z >= {meaning}"], variables="y")


@pytest.mark.parametrize(
    "lines, bounds, types",
    [
        ("Positive Variables x; Negative Variable y; x.up = 2;", ["0 <= x <= 2", "y <= 0"], {}),
        ("positive variable x; X.LO = -inf; y.fx = -1/4; y.l = 3; e1.m = 1;", ["y == -0.25"], {}),
        ("Binary Variables x; Integer Variables y;", ["y >= 0"], {"binary": "x", "integer": "y"}),
        ("Integer Variables x; x.up = 1; x.prior = 2;", [], {"binary": "x"}),
        ("x.up = 2; Positive Variables x;", ["0 <= x <= 2"], {}),
        ("Binary Variables x; x.fx = 1;", ["x == 1"], {"binary": "x"}),
        ("Binary Variables x; x.prior = inf;", ["0 <= x <= 1"], {}),
        ("Semicont Variables x; x.lo = 2; x.up = 5;", ["0 <= x <= 5", "x^2 >= 2x"], {}),
        ("$ontext\nx.up = 1;\n$offtext\n$if not set NLP $set NLP NLP\noption limrow=0;", [], {}),
        ("Variables\n x 'first; one'\n y the second\nEquation e2; e2.. x =N= 0;", [], {}),
    ],
)
def test_declarations_and_bounds(lines, bounds, types):
    assert with_lines(lines) == Problem("z", [ROW, *bounds], **types)


def test_old_files_keep_the_old_default_for_integers():
    text = MODEL.replace("Equations", "Integer Variables x;\nEquations")
    for date, upper in (("04/21/01", 100), ("04/21/18", float("inf"))):
        header = f"*  MINLP written by GAMS Convert at {date} 13:52:39\n"
        assert gams.read(header + text).box["x"] == (0, upper)


def test_solve_statements():
    assert changed("using NLP minimizing z", "max Z using %MINLP%") == Problem("z", [ROW], "max")
    assert changed("NLP minimizing z", "CNS") == Problem(0, [ROW])
    assert changed("minimizing z;", "minimizing z; x.up = 1;") == Problem("z", [ROW])
    assert changed("Model m / all", "Equation e2; e2.. x =E= 0; Model m / e1") == Problem(
        "z", [ROW]
    )
    relaxed = changed("Solve m using NLP", "Binary Variable x; Solve m using RMINLP")
    assert relaxed == Problem("z", [ROW, "0 <= x <= 1"])


@pytest.mark.parametrize(
    "old, new, line, cause",
    [
        ("x*y", "x*\nexp(y)", 4, "function 'exp'"),
        ("x*y", "x/y", 3, "division by 'y'"),
        ("x*y", "x**2**3", 3, "ambiguous"),
        ("x*y", "x*w", 3, "'w' is not a declared"),
        ("x*y", "x y", 3, "operator"),
        ("x*y", "0,5*x", 3, "decimal comma"),
        ("x*y", "sqr(" * 100_000, 3, "nested"),
        ("=G=", "=C=", 3, "=E="),
        ("x, y", "x(i), y", 1, "scalar"),
        ("Equations", "Set i /1*3/;\nEquations", 2, "scalar"),
        ("Equations", "SOS1 Variables x;\nEquations", 2, "SOS"),
        ("Equations", "$include more.gms\nEquations", 2, "include"),
        ("Equations e1", "Equations e1, e2", 5, "not defined"),
        ("Model", "x.l = 1\nx.up = 2; Model", 5, "semicolon"),
        ("Model", "x.lo = inf; Model", 4, "infinite"),
        ("NLP", "MCP", 5, "MCP"),
        ("minimizing z;", "min z;\nSolve m using NLP max z;", 6, "second Solve"),
        ("Solve", "* Solve", 6, "no Solve"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals_give_the_line(old, new, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        changed(old, new)
    assert (caught.value.source, caught.value.line) == ("a.gms", line)

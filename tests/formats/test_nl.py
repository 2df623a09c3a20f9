"""`.nl` files. Those that Pyomo writes are tried in tests/bridges/test_pyomo.py."""

from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from certhier import InputError, Problem, load
from certhier.formats import nl

SMALL = (Path(__file__).parent / "samples" / "small.nl").read_text()


def meaning(x, n, b):
    shared = f"({x}^2 + 2.5*{n})"
    rows = [f"-1 <= {shared}/{n} - 1.5*{b} <= 6", f"max(abs({x}), sqrt({n})) <= 2"]
    rows += [f"-2 <= {x} <= 2", f"1 <= {n} <= 5"]
    return Problem(f"{shared} - {x}*{n} - 4 + 3*{b}", rows, "max", binary=b, integer=n)


def test_names_come_from_the_files_beside_it(tmp_path):
    (path := tmp_path / "m.nl").write_text(SMALL)
    assert load(path) == meaning("x1", "x2", "x3")
    (tmp_path / "m.col").write_text("flow['a b']\r\nn\r\nb\r\n")
    assert load(path) == meaning("\"flow['a b']\"", "n", "b")
    (tmp_path / "m.row").write_text("ratio\nsize\nprofit\n")
    path.write_text(SMALL.replace("o39", "o43"))
    with pytest.raises(InputError, match="line 25: in 'size', the function 'log'"):
        load(path)
    (tmp_path / "m.col").write_text("left\nover\n")
    with pytest.raises(InputError, match="m.col: there are 2 names here for 3 variables"):
        load(path)


def test_a_file_that_is_cut_short_anywhere_is_refused():
    lines = SMALL.splitlines()
    for end in range(len(lines)):
        with pytest.raises(InputError):
            nl.read("\n".join(lines[:end]))


def test_scips_way_has_no_column_counts_and_an_operator_of_its_own_for_powers():
    text = SMALL.replace("k2\n2\n4\n", "").replace("J1 2\n0 0\n1 0\n", "").replace("o5\n", "o76\n")
    assert nl.read(text) == meaning("x1", "x2", "x3")


def test_integers_that_the_header_misplaces_are_refused():
    """min x^2 with n^2 <= 4. Older JuMP puts x first, where the format says that n is."""
    header = "g3 1 1 0\n2 1 1 0 0\n1 1\n0 0\n1 {} 0\n0 0 0 1\n0 0 0 1 0\n0 0\n0 0\n0 0 0 0 0\n"
    text = header + "C0\no5\nv{}\nn2\nO0 0\no5\nv{}\nn2\nr\n1 4\nb\n3\n3\n"
    assert nl.read(text.format(2, 0, 1)) == Problem("x2^2", "x1^2 <= 4", integer="x1")
    with pytest.raises(InputError, match="line 14: .*integer variables cannot be told"):
        nl.read(text.format(1, 1, 0))


def test_sums_may_nest_deeply():
    text = SMALL.replace("n-4", "o0\nn-0.001\n" * 4000 + "n0")
    assert nl.read(text) == meaning("x1", "x2", "x3")


def test_the_binary_form_is_refused(tmp_path):
    header = "b" + SMALL[1 : SMALL.index("V3")]
    (path := tmp_path / "m.nl").write_bytes(header.encode() + b"C\0\0\0\0o\2\0\0\0")
    with pytest.raises(InputError, match="binary nl file"):
        load(path)


@pytest.mark.parametrize(
    "old, new, line, cause",
    [
        ("o15", "o41", 23, "function 'sin'"),
        ("o15", "o35", 23, "function 'if'"),
        ("o5\nv0\nn2", "o5\nn2\nv0", 15, "must be a rational number"),
        (" 3 2 1 1 0", " 3 2 2 1 0", 2, "multiple objectives"),
        (" 1 0 1 0 0", " 2 0 1 0 0", 7, "do not fit"),
        ("V3", "F0 1 -1 gsl_erf\nV3", 11, "imported function 'gsl_erf'"),
        ("\n1 2\nb", "\n5 1 2\nb", 40, "complementarity"),
        ("o3\nv3", "o3\nv4", 18, "no variable 4"),
        ("C1", "C0", 20, "second segment"),
        ("n-4", "n-4,5", 35, "decimal comma"),
    ],
)
def test_refusals_give_the_line(old, new, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        nl.read(SMALL.replace(old, new))
    assert caught.value.line == line


def objective_of(count, expression, before="", bounds="3\n"):
    header = f"g3 1 1 0\n{count} 0 1 0 0\n0 1\n0 0\n0 {count} 0\n0 0 0 1\n0 0 0 0 0\n0 0\n0 0\n"
    return nl.read(f"{header}0 0 0 0 0\n{before}O0 0\n{expression}b\n{bounds * count}")


@pytest.mark.parametrize("exponent, at_minus_4", [(2, -16), (1, -4), (1.5, -8), (0.5, -2)])
def test_a_signed_power_keeps_the_sign_and_is_defined_at_zero(exponent, at_minus_4):
    f = objective_of(1, f"o80\nv0\nn{exponent}\n").objective
    assert [f({"x1": x}) for x in (-4, 0, 4)] == pytest.approx([at_minus_4, 0, -at_minus_4])


# With quadratic work, each of these takes minutes or passes the limit on terms.
DEPTH = 8000


@pytest.mark.parametrize(
    "link, ratio",
    [("o1\nv{}\n", -1), ("o0\nv{}\no16\n", -1), ("o0\nv{}\no2\nn0.5\no2\nn2\n", 1)],
)
def test_differences_and_multiples_may_nest_deeply(link, ratio):
    terms = objective_of(DEPTH, "".join(map(link.format, range(DEPTH))) + "n0\n").objective.terms
    assert terms == {(f"x{k + 1}",): ratio**k for k in range(DEPTH)}


def test_defined_variables_may_form_a_long_chain():
    links = (f"V{DEPTH + k} 1 0\n{k} 1\no16\nv{DEPTH + k - 1}\n" for k in range(1, DEPTH))
    chain = f"V{DEPTH} 0 0\nv0\n" + "".join(links)
    terms = objective_of(DEPTH, f"v{2 * DEPTH - 1}\n", chain).objective.terms
    assert terms == {(f"x{k}",): (-1) ** (DEPTH - k) for k in range(1, DEPTH + 1)}


@given(st.data())
@settings(max_examples=60, derandomize=True, deadline=None)
def test_a_tree_with_shared_parts_has_the_value_that_arithmetic_gives(data):
    known = [Fraction(2), Fraction(-3), Fraction(5, 7)]  # the variables, then the defined ones

    def tree(depth):
        operators = ["o0", "o1", "o2", "o3", "o16"] if depth else []
        code = data.draw(st.sampled_from(["v", "n", *operators]))
        if code == "v":
            k = data.draw(st.integers(0, len(known) - 1))
            return f"v{k}\n", known[k]
        if code == "n":
            return f"n{(n := data.draw(st.integers(-2, 3)))}\n", Fraction(n)
        left, a = tree(depth - 1)
        if code in ("o3", "o16"):
            return (f"o3\n{left}n-4\n", a / -4) if code == "o3" else (f"o16\n{left}", -a)
        right, b = tree(depth - 1)
        return f"{code}\n{left}{right}", {"o0": a + b, "o1": a - b, "o2": a * b}[code]

    defined = ""
    for k in (3, 4):
        text, value = tree(2)
        defined += f"V{k} 0 0\n{text}"
        known.append(value)
    text, value = tree(3)
    point = dict(zip(["x1", "x2", "x3"], known, strict=False))
    assert objective_of(3, text, defined).objective(point) == value

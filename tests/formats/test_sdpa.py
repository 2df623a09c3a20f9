import re
import shutil
import subprocess

import numpy as np
import pytest
from scipy import sparse

import sdpa_reader
from certhier import Columns, ConicProgram, InputError, RankOneBlock, SparseBlock
from certhier.formats import sdpa, standard_form
from support import SHARED, needs_shared

SMALL = """\
" a comment
2 = mDIM
2 = nBLOCK
{2, -1}
{1.0, 2.5}
0 1 1 2 -1
0 2 1 1 3
1 1 1 1 1
1 2 1 1 1
2 1 2 1 5e-1
"""


def no_columns(rows):
    return Columns(np.zeros((rows, 0)), np.zeros(0))


def by_coefficients():
    """x^2 - 2x + 3 - t is a sum of squares, at best for t = 2."""
    rows, i, j = np.array([[0, 1, 2], [0, 0, 1], [0, 1, 1]])
    t = Columns(sparse.csc_array(np.eye(3, 1)), np.ones(1))
    block = SparseBlock(2, rows, i, j, np.ones(3))
    return ConicProgram(np.array([3.0, -2.0, 1.0]), t, no_columns(3), [block]), 2.0


def by_points():
    """The same at three points, where t is in every row."""
    x = np.array([-1.0, 0.5, 2.0])
    block = RankOneBlock(np.vander(x, 2), np.ones(3))
    t = Columns(np.ones((3, 1)), np.ones(1))
    return ConicProgram(x**2 - 2 * x + 3, t, no_columns(3), [block]), 2.0


def with_an_equality():
    """x + 5 - t = squares + c (x^2 - 4): the minimum of x + 5 on {-2, 2} is 3."""
    free = Columns(np.array([[1.0, -4.0], [0.0, 0.0], [0.0, 1.0]]), np.array([1.0, 0.0]))
    blocks = by_coefficients()[0].blocks
    return ConicProgram(np.array([5.0, 1.0, 0.0]), free, no_columns(3), blocks), 3.0


def linear():
    """-x - t = a x + b (3 - x): the minimum of -x on [0, 3]."""
    scalars = Columns(np.array([[0.0, 3.0], [1.0, -1.0]]), np.zeros(2))
    return ConicProgram(np.array([0.0, -1.0]), Columns(np.eye(2, 1), np.ones(1)), scalars), -3.0


def constant():
    return ConicProgram(np.array([7.0]), Columns(np.ones((1, 1)), np.ones(1)), no_columns(1)), 7.0


def optimum(solver, text, folder):
    if not shutil.which(solver):
        pytest.skip(f"{solver} is not installed")
    (folder / "in.dat-s").write_text(text)
    done = subprocess.run([solver, "in.dat-s", "out"], cwd=folder, capture_output=True, text=True)
    return float(re.search(r"(?:Primal objective value:|objValDual +=) *(\S+)", done.stdout)[1])


@pytest.mark.parametrize("solver", ["csdp", "sdpa"])
@pytest.mark.parametrize("scale", [1, 2.5])
@pytest.mark.parametrize("make", [by_coefficients, by_points, with_an_equality, linear, constant])
def test_outside_solvers_find_the_scaled_value(make, scale, solver, tmp_path):
    program, value = make()
    text = sdpa.write(program, scale=scale, comment="two\nlines" + "." * 5000)
    assert optimum(solver, text, tmp_path) == pytest.approx(scale * value, abs=1e-5)


def test_free_variables_are_split_where_they_are_not_eliminated(monkeypatch, tmp_path):
    program, value = with_an_equality()
    assert len(sdpa_reader.read(sdpa.write(program)).nonnegative) == 2  # they carry the constant
    monkeypatch.setattr(standard_form, "_ROUNDS", 0)
    assert len(sdpa_reader.read(sdpa.write(program)).nonnegative) == 2 + 4
    assert optimum("csdp", sdpa.write(program), tmp_path) == pytest.approx(value, abs=1e-5)


def test_an_impossible_empty_row_stays_impossible():
    t = Columns(np.eye(2, 1), np.ones(1))
    again = sdpa_reader.read(sdpa.write(ConicProgram(np.array([0.0, 1.0]), t, no_columns(2))))
    assert (again.nonnegative.plain().toarray() >= 0).all() and again.rhs.min() < 0


def test_reading():
    program = sdpa_reader.read(SMALL)
    [block] = program.blocks
    assert program.rhs.tolist() == [1, 2.5]
    assert block.objective.tolist() == [[0, -1], [-1, 0]]
    entries = zip(block.rows, block.i, block.j, block.values, strict=True)
    assert list(entries) == [(0, 0, 0, 1), (1, 0, 1, 0.5)]
    assert program.nonnegative.plain().toarray().tolist() == [[1], [0]]
    assert program.nonnegative.objective.tolist() == [3]


@pytest.mark.parametrize(
    "old, new, line, cause",
    [
        ("2.5", "2,5", 5, "decimal comma"),
        ("5e-1", "0,5", 10, "decimal comma"),
        ("5e-1", "nan", 10, "finite"),
        ("2 1 2 1", "3 1 2 1", 10, "matrix"),
        ("2 1 2 1", "2 1 3 1", 10, "index"),
        ("2 1 2 1", "1 1 1 1", 10, "given before"),
        ("{2, -1}", "{2000000, -1}", 4, "entries"),
    ],
)
def test_refusals(old, new, line, cause):
    with pytest.raises(InputError, match=cause) as caught:
        sdpa_reader.read(SMALL.replace(old, new), "a.dat-s")
    assert (caught.value.source, caught.value.line) == ("a.dat-s", line)


@needs_shared
@pytest.mark.parametrize("name, value", [("truss1", -8.999996), ("control1", 17.78463)])
def test_sdplib_values_survive_reading_and_writing(name, value, tmp_path):
    program = sdpa_reader.read((SHARED / "corpus" / "sdplib" / f"{name}.dat-s").read_text())
    assert optimum("csdp", sdpa.write(program), tmp_path) == pytest.approx(value, rel=1e-6)

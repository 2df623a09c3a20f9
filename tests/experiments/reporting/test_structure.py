"""Printing and plotting cliques and blocks."""

import math

import pytest
from typer.testing import CliRunner

import certhier
from certhier import InputError, Problem
from certhier.cli import app


def test_blocks_are_those_of_the_definition():
    found = certhier.structure("wood-cliques:n=8", "sparse-bsos:d=2,k=2")
    assert found.cliques == [tuple(f"x{i + j}" for j in range(4)) for i in (1, 3, 5)]
    assert [len(block.basis) for block in found.blocks] == [math.comb(4 + 2, 2)] * 3
    assert found.nonnegative == 3 * math.comb(10 + 1, 2)  # two of five pairs g, 1 - g
    assert "3 cliques of up to 4 variables, out of 8" in str(found)
    assert "x3..x6" in str(found)


def test_term_sparsity_splits_a_gram_matrix():
    found = certhier.structure(Problem("x^4 + y^4 + x*y"), "tssos:d=2,closure=block")
    assert {frozenset(map("".join, block.basis)) for block in found.blocks} == {
        frozenset({"", "xx", "xy", "yy"}),
        frozenset({"x", "y"}),
    }


def test_dense_certificate_has_one_clique():
    found = certhier.structure(Problem("x*y", ["x^2 + y^2 <= 1", "x + y^2 == 0"]), "putinar:d=2")
    assert (found.cliques, found.nonnegative, found.free) == ([("x", "y")], 0, 6)
    assert "1, x, y | (-x^2 - y^2 + 1)" in found.describe(everything=True)


def test_long_lists_are_cut_unless_asked_for():
    found = certhier.structure("rosenbrock-cliques:n=30", "sparse-putinar:d=2")
    assert "and 17 more" in str(found)
    assert "x29 x30" in found.describe(everything=True)


@pytest.mark.parametrize(
    ("certificate", "name", "start"),
    [("tssos:d=2", "blocks.png", b"\x89PNG"), ("krivine:d=1", "cliques.svg", b"<?xml")],
)
def test_command_prints_and_plots(certificate, name, start, tmp_path):
    arguments = ["structure", "wood-cliques:n=8", "-c", certificate, "--plot", str(tmp_path / name)]
    outcome = CliRunner().invoke(app, arguments)
    assert outcome.exit_code == 0
    assert outcome.stdout == f"{certhier.structure('wood-cliques:n=8', certificate)}\n"
    assert (tmp_path / name).read_bytes().startswith(start)


def test_bad_requests_are_refused(tmp_path):
    with pytest.raises(InputError, match="must end in"):
        certhier.structure("P4_2", "putinar:d=1").plot(tmp_path / "blocks.txt")
    with pytest.raises(InputError, match="no point"):
        certhier.structure(Problem("x", ["x >= 1", "x <= 0"]), "putinar:d=1")
    with pytest.raises(InputError, match="cannot be stated"):
        certhier.structure("wood-cliques:n=500", "putinar:d=5")


def test_the_group_and_the_blocks_that_it_leaves_are_shown():
    problem = Problem("x^4 + y^4 + z^4 + x*y", ["x^2 + y^2 + z^2 <= 1"])
    found = certhier.structure(problem, "putinar:d=2")
    assert found.symmetry.signs == [("x", "y"), ("z",)]
    assert (found.symmetry.permutations, found.symmetry.count) == (["(x y)"], 2)
    # Of 1, x^2 + y^2, x*y, z^2; then x^2 - y^2, x + y, x - y, z, z*(x + y), z*(x - y); and 4 of g.
    assert sorted(found.symmetry.orders) == [1] * 10 + [4]
    assert "4 sign changes and 2 permutations" in str(found)
    assert certhier.structure(problem, "putinar:d=2", symmetry="signs").symmetry.count == 1
    assert "symmetry" not in str(certhier.structure(problem, "putinar:d=2", symmetry="none"))


def test_bases_of_polynomials_are_printed_and_drawn(tmp_path):
    class Chebyshev(certhier.Certificate):
        def identity(self, problem):
            x = certhier.Polynomial({("x",): 1})
            basis = [(), x, 2 * x**2 - 1]
            return certhier.Identity(problem.objective, [certhier.Term(certhier.SOS(basis))])

    found = certhier.structure(Problem("x^4 - x^2"), Chebyshev())
    assert "1, x, 2*x^2 - 1 | 1" in found.describe(everything=True)
    assert sorted(found.symmetry.orders) == [1, 2]
    found.plot(tmp_path / "blocks.svg")
    assert "3 polynomials" in (tmp_path / "blocks.svg").read_text()


def test_a_matrix_multiplier_has_a_basis_for_each_row(tmp_path):
    (path := tmp_path / "strip.pop").write_text("minimize x^4\nsubject to\n  [[1, x], [x, 1]] >= 0")
    found = certhier.structure(path, "putinar:d=2")
    assert sorted(len(block.basis) for block in found.blocks) == [3, 2 * 2]
    assert found.symmetry.signs == [("[1:2]", "x")]
    found.plot(tmp_path / "blocks.svg")


def test_variables_that_the_identity_lacks_are_no_symmetry():
    found = certhier.structure(Problem("x^4 + x + 2*y^4 + y"), "homogenized:d=2")
    assert found.symmetry is None

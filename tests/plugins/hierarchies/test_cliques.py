"""Chordal extensions, the user's own cliques, and the levels offered to the automatic mode."""

import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import certhier
from certhier import Certificate, Cliques, InputError, Polynomial, Problem
from certhier.core.parts.chordal import chordal_cliques, graph_of
from certhier.core.registry import installed
from certhier_plugins.certificates._terms import products_by_degree
from certhier_plugins.certificates.sparse_bsos import SparseBSOS
from certhier_plugins.certificates.sparse_putinar import SparsePutinar
from certhier_plugins.certificates.tssos import TSSOS

SIZE = 12
edge_lists = st.lists(st.tuples(*[st.integers(0, SIZE - 1)] * 2), max_size=30)
PATH = Problem("w*x + x*y + y*z", [f"{name}^2 <= 1" for name in "wxyz"])


def cliques_of(problem, certificate):
    return ["".join(clique) for clique in certhier.structure(problem, certificate).cliques]


@settings(max_examples=200)
@given(edge_lists, st.sampled_from(["min-degree", "min-fill", "maximal"]))
def test_cliques_are_maximal_and_have_running_intersection(edges, heuristic):
    cliques = [set(clique) for clique in chordal_cliques(graph_of(SIZE, edges), heuristic)]
    assert set().union(*cliques) == set(range(SIZE))
    assert all(any(set(edge) <= clique for clique in cliques) for edge in edges)
    assert not any(a <= b for a, b in itertools.permutations(cliques, 2))
    for k in range(1, len(cliques)):
        assert any(cliques[k] & set().union(*cliques[:k]) <= earlier for earlier in cliques[:k])


@given(edge_lists)
def test_chordal_graph_is_not_extended(edges):
    cliques = chordal_cliques(graph_of(SIZE, edges))
    assert sorted(chordal_cliques(graph_of(SIZE, cliques))) == sorted(cliques)


def test_components():
    assert Cliques.of_graph(5, [(3, 0), (3, 4)], "maximal") == [[0, 3, 4], [1], [2]]


def test_long_cycle_is_cut_into_triangles():
    n = 10_000
    cliques = chordal_cliques(graph_of(n, [(k, (k + 1) % n) for k in range(n)]))
    assert [len(clique) for clique in cliques] == [3] * (n - 2)


@given(st.lists(st.integers(1, 4), max_size=5), st.integers(1, 6), st.booleans())
def test_products_by_degree_lists_each_product_once(degrees, most, repeats):
    factors = [Polynomial({("x",) * degree: 1}) for degree in degrees]
    choose = itertools.combinations_with_replacement if repeats else itertools.combinations
    choices = (row for length in range(most + 1) for row in choose(range(len(degrees)), length))
    expected = [(total, row) for row in choices if (total := sum(degrees[k] for k in row)) <= most]
    tables = products_by_degree(factors, most, repeats)
    found = [(degree, tuple(row)) for degree, table in tables for row in table.tolist()]
    assert sorted(found) == sorted(expected)


def test_widest_decides_which_constraints_become_cliques():
    problem = Problem(PATH.objective, ["w^2 + x^2 + y^2 + z^2 <= 1"])
    assert cliques_of(problem, "sparse-putinar:d=2") == ["wxyz"]
    assert cliques_of(problem, "sparse-putinar:d=2,widest=3") == ["wx", "xy", "yz"]


@pytest.mark.parametrize(
    "cliques",
    ["w+x+y/y+z", [["w", "x", "y"], ["y", "z"]], ["w x y", certhier.variables("y z")]],
)
def test_given_cliques_survive_a_spec(cliques):
    for made in (SparsePutinar(2, cliques), SparseBSOS(1, 1, cliques), TSSOS(2, cliques=cliques)):
        assert made.spec.endswith(",cliques=w+x+y/y+z")
        assert installed().create(Certificate, made.spec) == made
        assert cliques_of(PATH, made) == ["wxy", "yz"]


def test_given_cliques_are_put_in_order():
    assert cliques_of(PATH, "sparse-putinar:d=1,cliques=w+x/y+z/x/x+y") == ["wx", "xy", "yz"]


def test_given_cliques_may_name_a_variable_that_preparation_removes():
    problem = Problem(PATH.objective, [*PATH.constraints, "z == 1"])
    result = certhier.solve(problem, "sparse-putinar:d=1,cliques=w+x/x+y/y+z")
    assert result.bound == pytest.approx(-3)


@pytest.mark.parametrize(
    ("cliques", "complaint"),
    [
        ("w+x/x+y", "leave out the variable z"),
        ("w+x/x+y/y+zz", "they name zz"),
        ("w+x/y+z", r"objective's term x\*y"),
        ("w+x/x+y/y+z/z+w", "running intersection"),
        ("w+x//y", "are written"),
        ("w,x", "key=value"),
    ],
)
def test_bad_cliques_are_refused(cliques, complaint):
    with pytest.raises(InputError, match=complaint):
        certhier.structure(PATH, f"sparse-putinar:d=1,cliques={cliques}")


@pytest.mark.parametrize("cliques", [3, [], [[]], [[1, 2]], [3]])
def test_cliques_of_the_wrong_type_are_refused(cliques):
    with pytest.raises(InputError, match="are written"):
        SparsePutinar(1, cliques)


@pytest.mark.parametrize(
    "spec",
    [
        "tssos:d=2,step=0",
        "tssos:d=2,closure=x",
        "sparse-bsos:d=1,k=-1",
        "handelman:d=0",
        "dsos:d=0",
    ],
)
def test_bad_options_are_refused(spec):
    with pytest.raises(InputError, match="must be"):
        installed().create(Certificate, spec)


@pytest.mark.parametrize(
    ("name", "offered"),
    [
        ("P4_4", []),
        ("wood-cliques:n=40", ["sparse-putinar:d=2", "sparse-bsos:d=1,k=2"]),
        ("wood-balls:n=20", ["tssos:d=2"]),
    ],
)
def test_ladders_offer_sparsity_only_where_it_pays(name, offered):
    problem = certhier.load(name)
    ladders = (kind.ladder(problem) for kind in (SparsePutinar, SparseBSOS, TSSOS))
    assert [level.spec for ladder in ladders for level in itertools.islice(ladder, 1)] == offered


def test_minimum_fill_adds_no_edge_at_a_bridge_of_low_degree():
    # Vertex 0 has the least degree, and joins two cliques. A square needs one chord.
    groups = [(0, 1), (0, 5), (1, 2, 3, 4), (5, 6, 7, 8), (9, 10), (10, 11), (11, 12), (12, 9)]
    assert sorted(map(len, Cliques.of_graph(13, groups, "min-fill"))) == [2, 2, 3, 3, 4, 4]


def test_the_heuristic_is_an_option_and_the_maximal_extension_is_dense():
    problem = certhier.Problem("x*y + y*z + z*w + w*x", [f"{v}^2 <= 1" for v in "xyzw"])
    for name in ("sparse-putinar:d=2", "sparse-bsos:d=1,k=1", "tssos:d=2", "multi-order:d=1"):
        for heuristic, sizes in {"min-fill": [3, 3], "maximal": [4]}.items():
            found = certhier.structure(problem, f"{name},chordal={heuristic}")
            assert list(map(len, found.cliques)) == sizes
    with pytest.raises(certhier.InputError, match="min-degree, min-fill or maximal"):
        certhier.certificate("tssos:d=2,chordal=best")


@pytest.mark.parametrize("spec", ["sparse-putinar:d=min", "sparse-bsos:d=1,k=min"])
def test_each_clique_can_have_its_least_order(spec):
    problem = certhier.Problem("x^6 + y^6 - x*y + y*z + z^2 + z*w + w^2", ["z^4 + w^4 <= 1"])
    squares = [b for b in certhier.structure(problem, spec).blocks if not b.factors]
    # y^6 lies in two cliques, and z and w need the second order.
    assert sorted(len(block.basis) for block in squares) == [6, 10, 10]
    assert certhier.certificate(spec).spec == spec

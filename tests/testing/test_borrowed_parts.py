"""The public names that a plugin builds on, used as a stranger's plugin would use them."""

import numpy as np
import pytest

import certhier
from certhier import Cliques, Expansion, Identity, Problem, quadratic_module
from certhier.core.registry import installed

x, y, z = certhier.variables("x y z")
DISC = Problem(x * y, [x**2 + y**2 <= 1])


@pytest.fixture
def expansion():
    return Expansion(DISC, Identity(DISC.objective, quadratic_module(DISC, 1)))


def test_cliques_are_found_and_looked_up():
    cliques = Cliques(Problem(x * y + y * z))
    assert sorted(cliques.groups) == [("x", "y"), ("y", "z")]
    assert [len(cliques.holding(names)) for names in (["y"], ["x", "y"], ["x", "z"])] == [2, 1, 0]
    square = [(0, 1), (1, 2), (2, 3), (3, 0)]  # one chord makes it two triangles
    assert list(map(len, Cliques.of_graph(4, square))) == [3, 3]


def test_constraints_have_sides_that_can_be_normalised():
    problem = Problem(x, ["1 <= x <= 5", y >= 0, z == 2])
    interval, half_line, equation = problem.constraints
    assert (interval.sides, half_line.sides, equation.sides) == ((x - 1, 5 - x), (y,), (z - 2,))
    assert equation.is_equality and not interval.is_equality
    assert certhier.normalised_constraints(problem) == [((x - 1) / 4, (5 - x) / 4), (y,)]


def test_products_can_leave_out_the_short_ones():
    assert certhier.products(2, 2, fewest=2).tolist() == [[0, 0], [0, 1], [1, 1]]


@pytest.mark.parametrize(("cone", "bound"), [(certhier.DSOS, -1), (certhier.SDSOS, 0)])
def test_a_cheaper_cone_of_squares(cone, bound):
    """The Gram matrix is [[1 - t, -2], [-2, 4]]: PSD up to t = 0, and dominant up to t = -1."""

    class Cheap(certhier.Certificate):
        def identity(self, problem):
            return Identity(problem.objective, quadratic_module(problem, 1, cone))

    result = certhier.solve(Problem((2 * x - 1) ** 2), Cheap())
    assert result.relaxation_value == pytest.approx(bound, abs=1e-6)


def test_an_expansion_is_evaluated_at_points(expansion):
    point = {"x": 2.0, "y": 3.0}
    values = [np.prod([point[name] for name in monomial]) for monomial in expansion.monomials]
    assert sorted(values) == [1, 2, 3, 4, 6, 9]
    assert expansion.monomials_at(np.array([2.0, 3.0])).tolist() == values
    on_a_line = np.linspace(-1, 1, 10)[:, None] * [1, 2]
    anywhere = np.random.default_rng(0).uniform(-1, 1, (10, 2))
    spans = (np.hstack(expansion.span_at(points)) for points in (on_a_line, anywhere))
    assert list(map(np.linalg.matrix_rank, spans)) == [3, 6]
    assert expansion.shape.rows <= expansion.shape.schur_entries <= expansion.shape.rows**2


def test_the_dual_at_a_point_has_that_point_for_its_moments(expansion):
    equations = installed().create(certhier.Equator, "coefficients").equate(expansion, 0)
    dual = equations.dual_at(np.array([2.0, 3.0]))
    assert equations.moments(dual, [(), ("x",), ("x", "y")]) == pytest.approx([1, 2, 6])


def test_an_sdpa_file_maps_a_solution_back():
    """Maximise t with t + s = 2 and s >= 0. The file has s alone, and s = 0 is optimal."""
    one = np.ones((1, 1))
    columns = certhier.Columns(one, np.ones(1)), certhier.Columns(one, np.zeros(1))
    file = certhier.SdpaFile(certhier.ConicProgram(np.array([2.0]), *columns))
    rows = int(next(line for line in file.text.splitlines() if line[0] not in '*"'))
    solution = file.solution("optimal", [np.zeros(-file.sizes[-1])], np.zeros(rows))
    assert (*solution.free, *solution.dual) == pytest.approx((2, 1))


def test_the_parts_of_a_program_can_be_read():
    V = certhier.Unknown("V", [x], degree=(2, 4))
    assert V.degrees == (2, 4)
    assert certhier.ForAll([x], V >= 0, where=x >= 1).region.inequalities == (x - 1,)

"""Each reduction can be switched and seen, and none changes a level's value."""

import math
import random
from dataclasses import dataclass, field, replace

import pytest

import certhier
from certhier import Backend, InputError, Problem, Solution
from certhier.formats import pop
from certhier_plugins.backends.native import Native
from formulated import KINDS, TEXTBOOK, at_random, compared, levels

x, y, z = certhier.variables("x y z")
DISC = Problem(x + y, [x**2 + y**2 <= 1])
# Its Newton polytope leaves 1, x*y, x^2*y and x*y^2. The squares vanish at x = y = 1.
SPARSE = Problem((x**2 * y - 1) ** 2 + (x * y**2 - 1) ** 2 + (x * y - 1) ** 2 + 1)
CUT = Problem((x - y) ** 2 + (y - z) ** 2 + (z - x) ** 2, sense="max", binary=[x, y, z])
FIXED = Problem(x * y + z, [x**2 + y**2 <= 1, z == 2])
CHEBYSHEV = """
unknown a
unknown e
minimize e
subject to
  for all x y where x^2 + y^2 == 1: x^2 - a <= e
  for all x y where x^2 + y^2 == 1: a - x^2 <= e
"""


@dataclass
class Keeping(Backend):
    """`native`, keeping each program that it is given. The first `stalls` of them get no answer."""

    stalls: int = 0
    programs: list = field(default_factory=list)

    def solve(self, program, settings):
        self.programs.append(program)
        if len(self.programs) <= self.stalls:
            return Solution("stalled")
        return Native().solve(program, settings)


@pytest.mark.parametrize("certificate", list(levels()), ids=lambda level: level.name)
def test_no_switch_changes_a_value_and_a_formulation_can_be_passed_back(certificate):
    rng = random.Random(certificate.name)
    equators = ["coefficients", "points"]
    rng.shuffle(equators)
    for equator, formulation in zip(equators, (TEXTBOOK, at_random(rng)), strict=True):
        kinds = rng.sample(KINDS, len(KINDS))
        assert any(compared(k, rng.randrange(99), certificate, equator, formulation) for k in kinds)


@pytest.mark.parametrize("equator", ["coefficients", "points"])
@pytest.mark.parametrize(
    ("problem", "d", "optimum"), [(SPARSE, 3, 1), (CUT, 2, 2), (FIXED, 2, 1.5)]
)
def test_the_textbook_form_has_the_sizes_of_the_formulas(problem, d, optimum, equator):
    n, backend = len(problem.variables), Keeping()
    result = certhier.solve(
        problem,
        f"putinar:d={d}",
        equator=equator,
        backend=backend,
        formulation="textbook",
        proof=True,
    )
    for sizes in [(result.sizes["rows"], result.sizes["psd_blocks"][0])] + [
        (program.rows, program.blocks[0].order) for program in backend.programs
    ]:
        assert sizes == (math.comb(n + 2 * d, n), math.comb(n + d, n))
    assert (result.formulation, result.reductions) == (TEXTBOOK, [])
    assert result.guarantee == "exact"
    assert result.bound == pytest.approx(optimum, abs=1e-5)


def sizes_after(result):
    return [(step["name"], step["rows"], step["unknowns"]) for step in result.reductions]


def test_each_step_gives_the_size_that_it_left():
    # The unknowns are t, a Gram matrix of order 6, and 6 multipliers. The quotient takes out y^2.
    circle = Problem(x**4 + y, [x**2 + y**2 == 1])
    result = certhier.solve(circle, "putinar:d=2", formulation="facial=off,dualise=on")
    stated = [("presolve", 15, 1 + 21 + 6), ("scaling", 15, 1 + 21 + 6)]
    assert sizes_after(result)[:3] == [*stated, ("quotient", 15, 1 + 15 + 6)]
    assert "quotient (15 rows, 22 unknowns), dualise (" in str(result)
    # Ten monomials become four, whose products are ten.
    result = certhier.solve(SPARSE, "putinar:d=3", formulation="textbook,scaling=on,facial=on")
    assert sizes_after(result) == [("scaling", 28, 1 + 55), ("facial", 10, 1 + 10)]
    assert all(step["seconds"] > 0 for step in result.reductions)


@pytest.mark.parametrize("dualise", ["on", "off"])
@pytest.mark.parametrize("pricing", ["on", "off"])
def test_the_backend_gets_what_the_result_says(pricing, dualise):
    backend, formulation = Keeping(), f"pricing={pricing},dualise={dualise}"
    result = certhier.solve("P4_2", "bsos:d=2,k=1", backend=backend, formulation=formulation)
    assert result.formulation.endswith(formulation)
    assert backend.programs[-1].rows == result.reductions[-1]["rows"]
    assert (backend.programs[-1].rows != result.sizes["rows"]) == (dualise == "on")
    assert (len(backend.programs[0].nonnegative) < result.sizes["nonnegative"]) == (pricing == "on")
    assert result.bound == pytest.approx(-0.57491, abs=1e-5)  # Lasserre, Toh and Yang


def test_without_scaling_the_backend_sees_the_coefficients_and_a_retry_does_too():
    problem = Problem(3 * x**2 - 700 * x, [(x - 100) * (300 - x) >= 0])
    for scaling, solves in (("off", 1), ("auto", 2)):
        backend = Keeping(stalls=1)
        options = {"equator": "coefficients", "formulation": f"scaling={scaling}"}
        certhier.solve(problem, "putinar:d=1", backend=backend, **options)
        assert len(backend.programs) == solves
        assert (sorted(backend.programs[0].rhs) == [-700, 0, 3]) == (scaling == "off")


def test_a_complement_is_the_same_without_scaling():
    problem = Problem(x * y - 3 * x, ["1 <= x <= 3", "1 <= y <= 3", x**2 * y <= 6])
    usual, plain = (
        certhier.solve(problem, "krivine:d=2", formulation=f, proof=True)
        for f in (None, "textbook")
    )
    assert plain.guarantee == "exact"
    assert plain.bound == pytest.approx(usual.bound, rel=1e-6)


def test_the_automatic_mode_obeys():
    problem = Problem(x**4 - x * y + z, [x + y + z == 1, x**2 + y**2 + z**2 <= 4])
    usual, plain = (certhier.solve(problem, formulation=f) for f in (None, "textbook"))
    assert "1 variable eliminated" in usual.strengthening
    assert "1 variable eliminated" not in plain.strengthening
    assert (plain.status, plain.formulation) == ("optimal", TEXTBOOK)
    assert plain.bound == pytest.approx(usual.bound, abs=1e-4)


@pytest.mark.parametrize("certificate", ["putinar:d=1", None])
def test_a_program_has_formulations_too(certificate):
    program = pop.read(CHEBYSHEV)
    for formulation in (
        TEXTBOOK,
        "presolve=on,scaling=on,quotient=on,facial=on,pricing=off,dualise=on",
    ):
        result = certhier.solve(program, certificate, formulation=formulation, time_limit=None)
        assert (result.formulation, result.guarantee) == (formulation, "exact")
        assert result.best_value == pytest.approx(0.5, abs=1e-5)  # x^2 ranges over [0, 1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("dualize=on", "the switches are"),
        ("facial", "'facial' is no part"),
        ("facial=yes", "on, off or auto"),
        ("facial=on,facial=off", "facial twice"),
        ("textbook,auto", "both"),
        ({"facial": "off"}, "must be text"),
    ],
)
def test_a_wrong_formulation_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        certhier.solve(DISC, "putinar:d=1", formulation=text)


@pytest.mark.parametrize("formulation", [None, "textbook", "dualise=on"])
@pytest.mark.parametrize(("sense", "value"), [("min", -30), ("max", -70)])
def test_an_exported_program_has_the_value_of_the_bound(sense, value, formulation):
    problem = Problem(30 * x + 40 * y + 20, [x**2 + y**2 <= 1], sense)
    program = certhier.export(problem, "putinar:d=1", formulation=formulation)
    solution = Native().solve(program, certhier.Settings())
    sign = -1 if formulation == "dualise=on" else 1
    assert program.rhs @ solution.dual == pytest.approx(sign * value, rel=1e-6)
    assert sign < 0 or solution.free[0] == pytest.approx(value, rel=1e-6)


def test_without_verification_there_is_a_value_and_never_a_bound():
    result = certhier.solve(DISC, "putinar:d=1", verify=False)
    assert (result.status, result.bound, result.guarantee) == ("unverified", None, None)
    assert result.relaxation_value == pytest.approx(-math.sqrt(2), abs=1e-6)
    assert result.rank == 1 and result.moment_matrices[0].whole.matrix.shape == (3, 3)
    empty = Problem(x, [x * y >= 1, (x + y) ** 2 <= 1, "-5 <= x <= 5", "-5 <= y <= 5"])
    assert certhier.solve(empty, "putinar:d=1", verify=False).status == "unverified"
    program = certhier.solve(pop.read(CHEBYSHEV), "putinar:d=1", verify=False)
    assert (program.status, program.unknowns) == ("unverified", None)
    assert program.relaxation_value == pytest.approx(0.5, abs=1e-6)
    for options in ({}, {"certificate": "putinar:d=1", "proof": True}):
        with pytest.raises(InputError, match="verif"):
            certhier.solve(DISC, verify=False, **options)


def test_a_value_that_cannot_be_verified_as_it_was_solved_still_gets_a_bound():
    class Careless(Backend):
        def solve(self, program, settings):
            solution = Native().solve(program, settings)
            return replace(solution, nonnegative=0 * solution.nonnegative)

    problem = Problem(x + y, ["0 <= x <= 1", "0 <= y <= 1", x + y >= 1])
    result = certhier.solve(problem, "handelman:d=1", backend=Careless(), formulation="textbook")
    assert result.bound == pytest.approx(1, abs=1e-6)
    assert (result.backend, result.formulation) == ("Careless", TEXTBOOK)
    assert result.retries[-1] == "verified in the default formulation"


def test_the_structure_tells_the_sizes_of_a_formulation_without_solving():
    for formulation, order in (("textbook", 10), ("auto", 4)):
        found = certhier.structure(SPARSE, "putinar:d=3", formulation=formulation)
        assert found.sizes["psd_blocks"] == [order]
        assert f"a PSD block of order {order}" in found.describe()

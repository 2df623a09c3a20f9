"""Across the public API, a variable serves for its name, and no argument is ignored in silence."""

import gc
import time

import numpy as np
import pytest
import sympy

import certhier
from certhier import (
    SOS,
    Cliques,
    Constraint,
    Definition,
    ForAll,
    Identity,
    InputError,
    PositivityProgram,
    Problem,
    Term,
    Unknown,
    monomials,
)

x, y = certhier.variables("x y")
DISC = Problem(x * y, [x**2 + y**2 <= 1])


@pytest.mark.parametrize(
    "use",
    [
        lambda u, v: monomials([u, v], 2),
        lambda u, v: monomials(u, 2),
        lambda u, v: Cliques(DISC, [[u, v]]).groups,
        lambda u, v: list(Cliques(Problem(x + y)).holding([v])),
        lambda u, v: Definition(u, y + 1, root=2),
        lambda u, v: Definition("z", x, y)({u: 1, v: 2}),
        lambda u, v: [tuple(clique) for clique in Identity(x, [], cliques=[[u], [v]]).cliques],
        lambda u, v: Unknown(u, [v], 2).coefficients,
        lambda u, v: ForAll([u, v], x * y >= 0),
        lambda u, v: PositivityProgram(u, ["x >= 0"]).coefficients.keys(),
        lambda u, v: Problem(0, binary=u, integer=[v]),
        lambda u, v: type(certhier.certificate("tssos:d=1"))(1, cliques=[[u, v]]).spec,
    ],
)
def test_a_variable_or_a_symbol_serves_for_a_name_and_nothing_else_does(use):
    assert use("x", "y") == use(x, y) == use(*sympy.symbols("x y"))
    with pytest.raises(InputError):
        use(2 * x, 3)


@pytest.mark.parametrize("stretch, status", [(3, "no_certificate"), (0.5, "feasible")])
def test_only_a_stable_map_has_a_lyapunov_function(stretch, status):
    V = Unknown("V", [x, y], (2, 2))
    claims = [x**2 + y**2 <= V, V.substitute({x: stretch * x, y: y / 2}) <= V]
    program = PositivityProgram(V, ForAll([x, y], claims))
    assert certhier.solve(program, "putinar:d=1").status == status


@pytest.mark.parametrize(
    "call, cause",
    [
        (lambda: certhier.solve(DISC, "putinar:d=1", retry="no"), "True or False"),
        (lambda: certhier.solve(DISC, "putinar:d=1", progress="off"), "True or False"),
        (lambda: certhier.solve(DISC, "putinar:d=1", proof="False"), "True, False or"),
        (lambda: certhier.solve(DISC, "putinar:d=1", gap=True), "the gap"),
        (lambda: certhier.solve(DISC, "putinar:d=1", seed=1.5), "whole number"),
        (lambda: certhier.prove(x * x >= 0, proof=0), "name of a file"),
        (lambda: certhier.compare(DISC, retry="false"), "True or False"),
        (lambda: certhier.compare(DISC, repeat=True), "whole number"),
        (lambda: certhier.Table([]).to_text(summary="no"), "True or False"),
        (lambda: certhier.Table([]).to_text("wide"), "the width"),
        (lambda: certhier.check({}, problem=3), "a path or a name"),
        (lambda: Constraint(x, y), "real number, not y"),
        (lambda: Constraint(x, np.zeros(2)), "real number"),
        (lambda: Definition("z", abs(x)), "by polynomials"),
        (lambda: Unknown(sympy.Symbol("t", positive=True)), "assumptions"),
        (lambda: monomials([x], 1.5), "whole number"),
        (lambda: Term(SOS(), [x], [[0.5]]), "table of positions"),
        (lambda: Cliques(Problem(x / y)), "in polynomials"),
        (lambda: Cliques.of_graph(2, [[0, -1]]), "not a vertex"),
    ],
)
def test_what_would_be_misread_is_refused(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@pytest.mark.parametrize(
    "call",
    [lambda: Problem(x, binary={x: False}), lambda: Cliques(DISC, [[x, y]], widest=1)],
)
def test_what_has_no_effect_is_warned_of(call):
    with pytest.warns(UserWarning, match="no effect"):
        call()


def test_a_proof_that_is_not_written_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="was not written"):
        certhier.solve(Problem(x), "putinar:d=1", proof=tmp_path / "proof.json")


def test_a_proof_is_checked_against_a_file_or_a_built_in_problem(tmp_path):
    certhier.save(DISC, tmp_path / "disc.pop")
    proof = certhier.solve(DISC, "putinar:d=1", proof=True).proof
    assert certhier.check(proof, tmp_path / "disc.pop").valid
    assert not certhier.check(proof, "P4_2").valid


def test_a_claim_keeps_the_domain_of_what_cancels_in_it():
    assert certhier.prove("sqrt(x) - sqrt(x) + x >= 0")
    assert certhier.prove(x >= 0, [certhier.sqrt(x) == certhier.sqrt(x)])


def test_reading_the_input_counts_towards_the_time_limit(tmp_path):
    def conditions():
        time.sleep(0.5)
        yield x >= 0

    class SlowDisk:
        def __fspath__(self):
            time.sleep(0.5)
            return str(tmp_path / "disc.pop")

    certhier.save(DISC, tmp_path / "disc.pop")
    decision = certhier.prove(x >= 0, conditions(), time_limit=0.15)
    result = certhier.solve(SlowDisk(), "putinar:d=1", time_limit=0.15)
    assert (decision.status, result.status) == ("unknown", "limit")
    assert min(decision.seconds, result.seconds["total"]) >= 0.5


def test_the_callers_garbage_collector_is_left_alone():
    seen = []

    class Watcher(certhier.Certificate):
        def identity(self, problem):
            seen.append(gc.get_threshold())
            return certhier.certificate("putinar:d=1").identity(problem)

    certhier.solve(DISC, Watcher())
    assert set(seen) == {gc.get_threshold()}

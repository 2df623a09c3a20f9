"""Narrow a node's box by propagation: in floats, or for a proof, exactly."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction

import numpy as np

from certhier.jobs.tree.node import Node
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.presolve.propagation import propagate
from certhier.verification.dual_bound import DualBound
from certhier.verification.linear.columns import Columns
from certhier.verification.linear.propagation import Ends, Propagator
from certhier.verification.linear.rows import Rows

_ROOT_ROUNDS, _ROUNDS = 40, 4
_WORTH_PROVING = 0.1  # of a width


class Narrowing:
    """Only points whose value is at most `cutoff` matter. It is the last of the `facts`."""

    def __init__(self, columns: Columns, facts: Rows, cutoff: float, prove: bool) -> None:
        self.columns, self.cutoff, self.prove = columns, cutoff, prove
        self._propagator = Propagator(columns, facts)

    def narrow(self, node: Node) -> bool:
        """False if nothing is left, which then shows in the node's bound."""
        rounds = _ROUNDS if node.depth else _ROOT_ROUNDS
        ends = self._propagator.narrowed(node.low, node.high, rounds)
        if self.prove:
            return self._exactly(node, self._moved(node, ends), rounds // 2)
        if ends is None:
            node.raise_to(DualBound(self.cutoff))
            return False
        node.low, node.high = ends
        return True

    def _moved(self, node: Node, ends: Ends | None) -> set[str]:
        """Exact arithmetic is slow, so floats first show on which variables it would pay."""
        names, variables = self.columns.names, self.columns.variables
        if ends is None or not node.depth:
            return set(names)
        (low, high), width = ends, node.high - node.low
        has_shrunk = high - low < (1 - _WORTH_PROVING) * width
        has_closed = (np.isinf(low) != np.isinf(node.low)) | (np.isinf(high) != np.isinf(node.high))
        return set(itertools.compress(names, (has_shrunk | has_closed)[variables]))

    def _exactly(self, node: Node, moved: set[str], rounds: int) -> bool:
        derivation = node.derivation
        if self.cutoff < (math.inf if derivation.cutoff is None else derivation.cutoff):
            derivation.cut_off(Fraction(self.cutoff))
        if moved and not derivation.empty:
            stated = derivation.constraints
            derivation.state_only(s for s in stated if self._could_move(derivation, s[0], moved))
            propagate(derivation, rounds)
            derivation.state_only(stated)
        if derivation.empty:
            node.raise_to(DualBound.of(derivation))
            return False
        node.low, node.high = self.columns.ranges(derivation.box, of_all=True)
        node.low[list(node.zeros)] = node.high[list(node.zeros)] = 0.0
        return True

    def _could_move(self, derivation: Derivation, number: int, names: set[str]) -> bool:
        terms = derivation.facts[number].polynomial.terms
        is_idle = number in self.columns.idle
        return not is_idle and (terms.keys() <= {()} or not all(map(names.isdisjoint, terms)))

"""Bound a node by propagation and a linear relaxation, and shrink its box by the same."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from certhier.algebra.polynomial import lift, variable
from certhier.core.conic import Floats
from certhier.core.tolerances import scale_of
from certhier.jobs.tree.narrowing import Narrowing
from certhier.jobs.tree.node import Node
from certhier.jobs.tree.simplex import Simplex, Vertex
from certhier.reductions.presolve.derivation import Derivation
from certhier.reductions.presolve.simplification import nonlinear_uses
from certhier.relaxation.run import Run
from certhier.verification.dual_bound import DualBound
from certhier.verification.linear.bound import SafeBound
from certhier.verification.linear.columns import Columns
from certhier.verification.linear.justification import justification
from certhier.verification.linear.outward import lower_end
from certhier.verification.linear.rows import TANGENTS, Envelope, Template

_TANGENT_ROUNDS = 12
_PROMISING = 0.2  # of the node's gap: new tangents that promise less are left to its children
_TILT, _TILTS = 1e-8, 3  # of the value, for each usual size of a column that has an open end
_UNPRICED = 1e-7  # the weight of a violation that the duals ignore
_SHARE = 0.08  # of the time left, for one program: a tree of slower ones gets nowhere
_WORTHWHILE = 1e-3  # of a width


class LinearBounds:
    """Only points whose value is at most `cutoff` matter.

    For a proof, propagation is exact, and reduced costs are not used.
    """

    def __init__(self, derivation: Derivation, run: Run) -> None:
        self.run, self.prove = run, run.job.prove
        self.columns = columns = Columns(derivation)
        self.template = Template(columns, whole=not self.prove)
        self._simplex = Simplex()
        self._best = np.zeros(columns.count)
        self._usual = np.ones(columns.count)
        self._widths = np.full(len(columns.names), np.inf)
        supports = [{j} if 0 < j <= len(columns.names) else set() for j in range(columns.count)]
        for j, parts in enumerate(columns.parts):
            supports[j] = supports[j].union(*(supports[part] for part in parts))
        pairs = [(k, j - 1) for k, w in enumerate(columns.products[:, 0]) for j in supports[w]]
        self._product, self._variable = np.array(pairs, int).reshape(-1, 2).T
        uses = nonlinear_uses(derivation)  # matrices count too, though they have no rows
        self.is_nonlinear = np.array([name in uses for name in columns.names], bool)
        self.cut_off(math.inf if derivation.cutoff is None else -lower_end(-derivation.cutoff))

    def cut_off(self, cutoff: float, best: Floats | None = None) -> None:
        """Each power keeps a tangent at the `best` point, which closes a convex problem at once."""
        self.cutoff, self.facts = cutoff, self.template.facts(cutoff)
        self._without_cutoff = self.template.facts(math.inf)
        self._narrowing = Narrowing(self.columns, self.facts, cutoff, self.prove)
        if best is not None:
            self._best = self.columns.at(best)

    def root(self, derivation: Derivation) -> Node:
        touch = np.zeros((len(self.template.curved), TANGENTS))
        return Node(derivation, *self.columns.ranges(derivation.box), touch)

    def gap(self, node: Node) -> float:
        """What the node's bound must gain, or a guess at it."""
        if node.floor == -math.inf:
            return 1.0
        return self.cutoff - node.floor if self.cutoff < math.inf else 0.1 * scale_of(node.floor)

    def shares(self, node: Node) -> Floats:
        """Each variable's width, over the first finite one that it had."""
        width = (node.high - node.low)[self.columns.variables]
        self._widths = np.where(np.isinf(self._widths) | (not node.depth), width, self._widths)
        return np.where(np.isinf(width), 1.0, np.minimum(width / (self._widths + 1e-300), 1.0))

    def bound(self, node: Node, enough: float) -> None:
        """Move the tangents to where the solution violates them, while that pays."""
        if not self._narrowing.narrow(node):
            return
        cost, found = self.template.cost, None
        for _ in range(_TANGENT_ROUNDS):
            envelope = self._load(node, with_cutoff=False)
            size = scale_of(self.cutoff if self.cutoff < math.inf else float(cost @ self._best))
            if not (solved := self._minimise(node, envelope, cost, size, node.basis)):
                break
            vertex, safe = found = solved
            node.z, node.basis = vertex.z, vertex.basis
            self._conclude(node, safe.value, envelope, safe)
            if node.floor >= enough:
                return
            prices = self._prices(safe)
            if not self._move_tangents(node, envelope, safe, prices):
                break
        if found is None:
            node.z = None
            self._conclude(node, self._by_intervals(node))
        elif node.floor < enough:
            node.blame = self._blame(node, prices)
            if not self.prove and self.cutoff < math.inf and safe.value > -math.inf:
                node.low, node.high = safe.tightened(self.cutoff, node.low, node.high)

    def shrink(self, node: Node, run: Run) -> None:
        """Minimise and maximise each variable that multiplies, or has an open end (OBBT)."""
        if not self._narrowing.narrow(node):
            return
        columns, envelope, basis = self.columns, self._load(node, with_cutoff=True), node.basis
        low, high = node.low.copy(), node.high.copy()
        width = np.where(np.isinf(high - low), self._usual, high - low)
        wanted = np.array([np.isinf(low), np.isinf(high)])
        wanted[:, columns.variables] |= self.is_nonlinear & (low < high)[columns.variables]
        wanted[:, columns.variables.stop :] = False
        for j, side in np.ndindex(columns.variables.stop, 2):
            if not wanted[side, j] or run.remaining < 0 or node.floor >= self.cutoff:
                continue
            cost, sign = np.zeros(columns.count), 1 - 2 * side
            cost[j] = sign
            solved, basis = self._minimise(node, envelope, cost, float(width[j]), basis), None
            if solved is None:
                continue
            vertex, safe = solved
            # An end that some solution touches cannot move.
            wanted &= np.array([vertex.z - low, high - vertex.z]) > _WORTHWHILE * width
            if safe.value > (-high[j] if side else low[j]) + _WORTHWHILE * width[j]:
                (high if side else low)[j] = sign * (end := lower_end(safe.value))
                if self.prove:
                    claim = sign * variable(columns.names[j - 1]) - Fraction(end)
                    node.derivation.derive(claim, **self._reasons(node, envelope, safe))
        node.low, node.high = low, high

    def _load(self, node: Node, with_cutoff: bool) -> Envelope:
        node.touch = node.touch.copy()
        node.touch[:, 0] = self._best[self.template.curved[:, 1]]
        facts = self.facts if with_cutoff else self._without_cutoff
        envelope = self.template.on(node.low, node.high, node.touch, facts)
        seen = np.maximum(np.abs(self._best), 0 if node.z is None else np.abs(node.z))
        reach = np.maximum(-node.low, node.high)
        self._usual = np.minimum(np.maximum(seen, 1.0), np.where(reach > 1e-9, reach, 1.0))
        self._simplex.load(envelope.rows, node.low, node.high, self._usual)
        return envelope

    def _minimise(
        self, node: Node, envelope: Envelope, cost: Floats, size: float, basis: Any
    ) -> tuple[Any, SafeBound] | None:
        """A vertex and its bound. If there is none because the node is empty, that is recorded.

        A reduced cost of about 0 gives no bound on a column with an open end. So the cost is
        tilted towards that end, which leaves the true reduced cost on the safe side.
        """
        tilt, found = np.zeros(len(cost)), None
        for _ in range(_TILTS):
            with self.run.stage("solve"):
                vertex = self._simplex.minimise(
                    cost + tilt, size, basis, _SHARE * self.run.remaining
                )
            if vertex is None:
                break
            if vertex.z is None:
                self._refute(node, envelope, vertex)
                break
            safe = SafeBound.of(cost, envelope.rows, vertex.duals, node.low, node.high)
            found, basis = (vertex, safe), None
            if safe.value > -math.inf:
                break
            above, below = np.isinf(node.high), np.isinf(node.low)
            at_fault = (above & (safe.least < 0)) | (below & (safe.most > 0))
            if (at_fault & above & below).any():
                break
            tilt += at_fault * np.where(above, -_TILT, _TILT) * size / self._usual
        return found

    def _refute(self, node: Node, envelope: Envelope, ray: Vertex) -> None:
        nothing = np.zeros(self.columns.count)
        safe = SafeBound.of(nothing, envelope.rows, ray.duals, node.low, node.high)
        if safe.value > 0 and self.prove:
            empty = node.derivation.copy()
            empty.derive(lift(-Fraction(safe.value)), **self._reasons(node, envelope, safe))
            node.raise_to(DualBound.of(empty))
        elif safe.value > 0:
            node.raise_to(DualBound(self.cutoff))

    def _by_intervals(self, node: Node) -> float:
        rows = self._without_cutoff
        return SafeBound.of(self.template.cost, rows, 0.0 * rows.valid, node.low, node.high).value

    def _conclude(self, node: Node, value: float, *why: Any) -> None:
        if (value := min(value, self.cutoff)) > node.bound.value and self.prove:
            reasons = self._reasons(node, *why) if why else {}
            node.raise_to(DualBound.by_steps(node.derivation, value, **reasons))
        else:
            node.raise_to(DualBound(value))

    def _reasons(self, node: Node, envelope: Envelope, safe: SafeBound) -> dict[str, Any]:
        cutoff = next(iter(node.derivation.cutoff_sides), None)
        return justification(self.template, envelope, safe, cutoff, node.zeros)

    def _prices(self, safe: SafeBound) -> Floats:
        """How fast the bound would move with each column, were it not tied to its factors."""
        template, count = self.template, self.columns.count
        by_bounds = np.bincount(template.w, safe.y[template.bounds], count)
        by_tangents = np.bincount(template.power, safe.y[template.tangents], count)
        return by_bounds + by_tangents + np.abs(safe.least)

    def _move_tangents(
        self, node: Node, envelope: Envelope, safe: SafeBound, prices: Floats
    ) -> bool:
        """Each replaces the farthest that is slack. True if another solve promises enough."""
        (w, a, k), z = self.template.curved.T, node.z
        assert z is not None
        if not len(w):
            return False
        violation = envelope.bend[::TANGENTS] * (z[a] ** k - z[w])
        moved = np.flatnonzero(violation > 1e-10 * np.abs(z[w]))
        touch = envelope.t.reshape(-1, TANGENTS).copy()
        is_slack = safe.y[self.template.tangents].reshape(-1, TANGENTS) == 0
        distance = np.abs(touch - z[a, None]) * is_slack + is_slack
        touch[moved, 1 + distance[moved, 1:].argmax(axis=1)] = z[a[moved]]
        node.touch = touch
        return bool(violation[moved] @ prices[w[moved]] > _PROMISING * self.gap(node))

    def _blame(self, node: Node, prices: Floats) -> Floats:
        """Each product's violation at its price, divided among its variables by their widths."""
        (w, a, b), z = self.columns.products.T, node.z
        assert z is not None
        violation = np.abs(z[w] - z[a] * z[b])
        amount = violation * (prices[w] + _UNPRICED * self.gap(node) / self._usual[w])
        shares = self.shares(node)[self._variable]
        whole = np.bincount(self._product, shares, len(w)) + 1e-300
        parts = shares * (amount / whole)[self._product]
        return np.bincount(self._variable, parts, len(self.columns.names)).astype(float)

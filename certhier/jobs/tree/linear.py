"""Solve a node's linear relaxation, for its bound and to shrink its box."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from certhier.core.conic import Floats
from certhier.core.tolerances import scale_of
from certhier.jobs import tuning
from certhier.jobs.tree.node import Node
from certhier.jobs.tree.simplex import Simplex, Vertex
from certhier.reductions.presolve.simplification import nonlinear_uses
from certhier.relaxation.run import Run
from certhier.verification.linear.bound import SafeBound
from certhier.verification.linear.cover import Cover
from certhier.verification.linear.rows import TANGENTS, Envelope

_TANGENT_ROUNDS = 12  # Kelley's method gains little after these
_TILT, _TILTS = 1e-8, 3  # of the value, for each usual size of a column that has an open end
_UNSEEN = 1e-7  # the weight of a violation that the duals ignore
_WORTHWHILE = 1e-3  # of a width: an end is not moved by less


class LinearBounds:
    """Each power keeps a tangent at the `best` point, which closes a convex problem at once."""

    def __init__(self, cover: Cover, run: Run) -> None:
        self.cover, self.run = cover, run
        self.columns = columns = cover.columns
        self.best = np.zeros(columns.count)
        self._simplex = Simplex(run.budget)
        self._usual = np.ones(columns.count)
        self._widths = np.full(len(columns.names), np.inf)
        supports = [{j} if 0 < j <= len(columns.names) else set() for j in range(columns.count)]
        for j, parts in enumerate(columns.parts):
            supports[j] = supports[j].union(*(supports[part] for part in parts))
        pairs = [(k, j - 1) for k, w in enumerate(columns.products[:, 0]) for j in supports[w]]
        self._product, self._variable = np.array(pairs, int).reshape(-1, 2).T
        uses = nonlinear_uses(cover.root.derivation)  # matrices count too, though they have no rows
        self.is_nonlinear = np.array([name in uses for name in columns.names], bool)

    def root(self) -> Node:
        return Node(self.cover.root, np.zeros((len(self.cover.template.curved), TANGENTS)))

    def gap(self, node: Node) -> float:
        """What the node's bound must gain, or a guess at it."""
        if node.floor == -math.inf:
            return 1.0
        cutoff = self.cover.cutoff
        return cutoff - node.floor if cutoff < math.inf else 0.1 * scale_of(node.floor)

    def shares(self, node: Node) -> Floats:
        """Each variable's width, over the first finite one that it had."""
        region = node.region
        width = (region.high - region.low)[self.columns.variables]
        self._widths = np.where(np.isinf(self._widths) | (not region.depth), width, self._widths)
        return np.where(np.isinf(width), 1.0, np.minimum(width / (self._widths + 1e-300), 1.0))

    def bound(self, node: Node, enough: float) -> None:
        """Move the tangents to where the solution violates them, while that pays."""
        cover, region = self.cover, node.region
        if not self._narrow(node):
            return
        cost, safe = cover.template.cost, None
        size = scale_of(cover.cutoff if cover.cutoff < math.inf else float(cost @ self.best))
        for _ in range(_TANGENT_ROUNDS):
            envelope = self._load(node, with_cutoff=False)
            if not (solved := self._minimise(node, envelope, cost, size, node.basis)):
                break
            vertex, safe = solved
            node.z, node.basis = vertex.z, vertex.basis
            cover.bound_by_duals(region, envelope, safe)
            if node.floor >= enough:
                return
            if not self._move_tangents(node, envelope, safe):
                break
        if safe is None:
            node.z = None
            cover.bound_by_intervals(region)
        elif node.floor < enough:
            node.violation = self._violation(node, safe)
            cover.narrow_by_reduced_costs(region, safe)

    def shrink(self, node: Node, work: float) -> None:
        """Minimise and maximise each variable that multiplies, or has an open end (OBBT)."""
        if not self._narrow(node):
            return
        columns, region, budget = self.columns, node.region, self.run.budget
        envelope, basis, stop = self._load(node, with_cutoff=True), node.basis, budget.spent + work
        low, high = region.low.copy(), region.high.copy()
        width = np.where(np.isinf(high - low), self._usual, high - low)
        wanted = np.array([np.isinf(low), np.isinf(high)])
        wanted[:, columns.variables] |= self.is_nonlinear & (low < high)[columns.variables]
        gains = []
        for j, side in np.ndindex(columns.variables.stop, 2):
            if budget.spent > stop or budget.is_late or node.floor >= self.cover.cutoff:
                break
            if not wanted[side, j]:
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
                gains.append((j, sign, safe))
        for j, sign, safe in gains:
            self.cover.narrow_column(region, j, sign, envelope, safe)

    def _narrow(self, node: Node) -> bool:
        self.run.budget.charge(self.cover.work_of_a_region)
        return self.cover.narrow(node.region)

    def _load(self, node: Node, with_cutoff: bool) -> Envelope:
        region = node.region
        node.touch = node.touch.copy()
        node.touch[:, 0] = self.best[self.cover.template.curved[:, 1]]
        envelope = self.cover.envelope(region, node.touch, with_cutoff)
        seen = np.maximum(np.abs(self.best), 0 if node.z is None else np.abs(node.z))
        reach = np.maximum(-region.low, region.high)
        self._usual = np.minimum(np.maximum(seen, 1.0), np.where(reach > 1e-9, reach, 1.0))
        self._simplex.load(envelope.rows, region.low, region.high, self._usual)
        return envelope

    def _minimise(
        self, node: Node, envelope: Envelope, cost: Floats, size: float, basis: Any
    ) -> tuple[Vertex, SafeBound] | None:
        """A vertex and its bound. If there is none because the node is empty, that is recorded.

        A reduced cost of about 0 gives no bound on a column with an open end. So the cost is
        tilted towards that end, which leaves the true reduced cost on the safe side.
        """
        region, tilt, found = node.region, np.zeros(len(cost)), None
        for _ in range(_TILTS):
            with self.run.stage("solve"):
                vertex = self._simplex.minimise(cost + tilt, size, basis)
            if vertex is None:
                break
            if vertex.z is None:
                self.cover.bound_by_ray(region, envelope, vertex.duals)
                break
            safe = SafeBound.of(cost, envelope.rows, vertex.duals, region.low, region.high)
            found, basis = (vertex, safe), None
            if safe.value > -math.inf:
                break
            above, below = np.isinf(region.high), np.isinf(region.low)
            at_fault = (above & (safe.least < 0)) | (below & (safe.most > 0))
            if (at_fault & above & below).any():
                break
            tilt += at_fault * np.where(above, -_TILT, _TILT) * size / self._usual
        return found

    def _sensitivities(self, safe: SafeBound) -> Floats:
        """How fast the bound would move with each column, were it not tied to its factors."""
        template, count = self.cover.template, self.columns.count
        by_bounds = np.bincount(template.w, safe.y[template.bounds], count)
        by_tangents = np.bincount(template.power, safe.y[template.tangents], count)
        return by_bounds + by_tangents + np.abs(safe.least)

    def _move_tangents(self, node: Node, envelope: Envelope, safe: SafeBound) -> bool:
        """Each replaces the farthest that is slack. True if another solve promises enough."""
        template, z = self.cover.template, node.z
        w, a, k = template.curved.T
        if z is None or not len(w):
            return False
        violation = envelope.bend[::TANGENTS] * (z[a] ** k - z[w])
        moved = np.flatnonzero(violation > 1e-10 * np.abs(z[w]))
        touch = envelope.t.reshape(-1, TANGENTS).copy()
        is_slack = safe.y[template.tangents].reshape(-1, TANGENTS) == 0
        distance = np.abs(touch - z[a, None]) * is_slack + is_slack
        touch[moved, 1 + distance[moved, 1:].argmax(axis=1)] = z[a[moved]]
        node.touch = touch
        promise = violation[moved] @ self._sensitivities(safe)[w[moved]]
        return bool(promise > tuning.PROMISING_TANGENTS * self.gap(node))

    def _violation(self, node: Node, safe: SafeBound) -> Floats:
        """Each product's error times its sensitivity, divided among its variables by width."""
        (w, a, b), z = self.columns.products.T, node.z
        assert z is not None
        weights = self._sensitivities(safe)[w] + _UNSEEN * self.gap(node) / self._usual[w]
        amount = np.abs(z[w] - z[a] * z[b]) * weights
        shares = self.shares(node)[self._variable]
        whole = np.bincount(self._product, shares, len(w)) + 1e-300
        parts = shares * (amount / whole)[self._product]
        return np.bincount(self._variable, parts, len(self.columns.names)).astype(float)

"""Maximal cliques of chordal extensions."""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence

from certhier.errors import InputError

# The neighbours of each of the vertices 0, 1, 2, ...
Graph = Sequence[set[int]]


def graph_of(size: int, groups: Iterable[Sequence[int]]) -> Graph:
    """The graph in which each group is a clique."""
    graph: list[set[int]] = [set() for _ in range(size)]
    for group in groups:
        for vertex in group:
            if not 0 <= vertex < size:
                raise InputError(f"{vertex} is not a vertex of a graph on range({size})")
            graph[vertex].update(group)
    for vertex, neighbours in enumerate(graph):
        neighbours.discard(vertex)
    return graph


def chordal_cliques(graph: Graph, heuristic: str = "min-degree") -> list[list[int]]:
    """The maximal cliques of a chordal extension. Only `maximal` extends a chordal graph.

    They have the running intersection property: each meets all the earlier ones inside one of them.
    """
    if heuristic not in ("min-degree", "min-fill", "maximal"):
        raise InputError(f"chordal must be min-degree, min-fill or maximal, not {heuristic!r}")
    if heuristic == "maximal":
        return _components(graph)
    order = _maximum_cardinality_order(graph)
    if not _is_perfect(graph, order):
        order = (
            _minimum_fill_order(graph) if heuristic == "min-fill" else _minimum_degree_order(graph)
        )
    return _eliminate(graph, order)


def _components(graph: Graph) -> list[list[int]]:
    found, unseen = [], set(range(len(graph)))
    for start in range(len(graph)):
        component, border = set[int](), {start} & unseen
        while border:
            component |= border
            unseen -= border
            border = set().union(*(graph[vertex] for vertex in border)) & unseen
        found.append(sorted(component))
    return [component for component in found if component]


def _maximum_cardinality_order(graph: Graph) -> list[int]:
    """An order that eliminates a chordal graph with no new edge (Tarjan and Yannakakis)."""
    visited_neighbours = [0] * len(graph)
    waiting = [(0, vertex) for vertex in range(len(graph))]
    visited: dict[int, None] = {}
    while len(visited) < len(graph):
        vertex = heapq.heappop(waiting)[1]
        if vertex not in visited:
            visited[vertex] = None
            for other in graph[vertex]:
                if other not in visited:
                    visited_neighbours[other] += 1
                    heapq.heappush(waiting, (-visited_neighbours[other], other))
    return list(reversed(visited))


def _is_perfect(graph: Graph, order: Sequence[int]) -> bool:
    position = {vertex: k for k, vertex in enumerate(order)}
    for vertex in order:
        if later := {other for other in graph[vertex] if position[other] > position[vertex]}:
            parent = min(later, key=position.__getitem__)
            if not later - {parent} <= graph[parent]:
                return False
    return True


def _minimum_degree_order(graph: Graph) -> list[int]:
    from cvxopt import amd, spmatrix

    edges = [(i, j) for i, neighbours in enumerate(graph) for j in neighbours if j < i]
    rows, columns = zip(*edges, strict=True)
    return list(amd.order(spmatrix(1.0, rows, columns, (len(graph), len(graph)))))


def _minimum_fill_order(graph: Graph) -> list[int]:
    """Each time, the vertex that needs the fewest new edges to join all of its neighbours."""
    left = {vertex: set(neighbours) for vertex, neighbours in enumerate(graph)}

    def fill(vertex: int) -> int:
        return sum(len(left[vertex] - left[other]) - 1 for other in left[vertex])

    order, fills = [], {vertex: fill(vertex) for vertex in left}
    while fills:
        order.append(vertex := min(fills, key=fills.__getitem__))
        neighbours, adds_edges = left.pop(vertex), fills.pop(vertex)
        for other in neighbours:
            left[other] = (left[other] | neighbours) - {other, vertex}
        changed = neighbours.union(*(left[other] for other in neighbours if adds_edges))
        fills.update((other, fill(other)) for other in changed)
    return order


def _eliminate(graph: Graph, order: Sequence[int]) -> list[list[int]]:
    """A symbolic Cholesky factorisation: a vertex's later neighbours pass to the first of them."""
    position = {vertex: k for k, vertex in enumerate(order)}
    children: dict[int, list[int]] = {}
    later: dict[int, set[int]] = {}
    cliques: dict[int, list[int]] = {}  # by the last of their own vertices, so parents come last
    for vertex in order:
        below = {child: later.pop(child) for child in children.pop(vertex, ())}
        ahead = {other for other in graph[vertex] if position[other] > position[vertex]}
        later[vertex] = ahead.union(*below.values()) - {vertex}
        holders = [child for child, seen in below.items() if len(seen) > len(later[vertex])]
        cliques[vertex] = cliques.pop(holders[0]) if holders else sorted({vertex, *later[vertex]})
        if later[vertex]:
            children.setdefault(min(later[vertex], key=position.__getitem__), []).append(vertex)
    return list(reversed(cliques.values()))

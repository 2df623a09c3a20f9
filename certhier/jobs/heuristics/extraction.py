"""Candidate minimizers from moments. They are only guesses until they have been verified."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from certhier.core.conic import Floats
from certhier.core.identity import monomials
from certhier.relaxation.moments import Moments, numerical_rank

Point = dict[str, float]

_MOST_ATOMS = 64


def mean(moments: Moments) -> Point:
    names = moments.problem.variables
    return _outward(moments, {name: moments.known.get((name,), 0.0) for name in names})


def atoms(moments: Moments, random: np.random.Generator) -> Iterator[Point]:
    """The points of the measure behind the moments, joined across cliques where they overlap."""
    found = [_atoms(c, t, random) for c, t in zip(moments.cliques, moments.towers, strict=True)]
    if all(len(points) < 2 for points in found):
        return
    for k in range(max(map(len, found))):
        point: Point = {}
        for clique, points in zip(moments.cliques, found, strict=True):
            if len(points):
                distance = sum(
                    (points[:, i] - point[v]) ** 2 for i, v in enumerate(clique) if v in point
                )
                distance = np.zeros(len(points)) + distance
                fitting = np.flatnonzero(distance <= distance.min() + 1e-4)
                for name, value in zip(
                    clique, points[fitting[k % len(fitting)]].tolist(), strict=True
                ):
                    point.setdefault(name, value)
        yield _outward(moments, point)


def _atoms(clique: Sequence[str], tower: list[Floats], random: np.random.Generator) -> Floats:
    """Henrion and Lasserre's extraction, with the multiplication matrices made symmetric.

    If M_s has no more rank than M_(s-1), multiplying by each variable maps the range of M_(s-1)
    to itself, and the common eigenvectors of these maps give the points.
    """
    ranks = [numerical_rank(np.linalg.eigvalsh(matrix)) for matrix in tower]
    if len(tower) == 1:
        return np.zeros((0, len(clique)))
    # The top moments are often loose, so without flatness the last matrix still gives guesses.
    s = next((s for s in range(1, len(tower)) if ranks[s] == ranks[s - 1]), len(tower) - 1)
    values, vectors = np.linalg.eigh(tower[s - 1])
    kept = np.flatnonzero(values > 0)[-min(ranks[s - 1], _MOST_ATOMS) :]
    whiten = vectors[:, kept] / np.sqrt(values[kept])
    place = {monomial: k for k, monomial in enumerate(monomials(clique, s))}
    lower = monomials(clique, s - 1)
    maps = np.stack(
        [
            whiten.T
            @ tower[s][[place[tuple(sorted((*m, v)))] for m in lower], : len(lower)]
            @ whiten
            for v in clique
        ]
    )
    common = np.linalg.eigh(np.tensordot(random.standard_normal(len(clique)), maps, 1))[1]
    return np.einsum("ia,vij,ja->av", common, maps, common)


def samples(moments: Moments, random: np.random.Generator) -> Iterator[Point]:
    """Endless draws with the first and second moments, each clique conditioned on the earlier."""
    steps = []
    seen: set[str] = set()
    for clique in moments.cliques:
        names = [v for v in clique if v in seen] + [v for v in clique if v not in seen]
        centre = np.array([moments.known.get((v,), 0.0) for v in names])
        second = [[moments.known.get((min(a, b), max(a, b)), np.nan) for b in names] for a in names]
        covariance = np.array(second) - np.outer(centre, centre)
        covariance = np.where(np.isnan(covariance), np.eye(len(names)) / 4, covariance)
        values, vectors = np.linalg.eigh(covariance)
        values = np.clip(values, 0, 100) + 1e-9
        root = np.linalg.cholesky((vectors * values) @ vectors.T)
        steps.append((names, len(seen.intersection(clique)), centre, root))
        seen.update(clique)
    while True:
        point: Point = {}
        for names, old, centre, root in steps:
            noise = random.standard_normal(len(names))
            if old:
                offset = np.array([point[v] for v in names[:old]]) - centre[:old]
                noise[:old] = np.clip(np.linalg.solve(root[:old, :old], offset), -3, 3)
            point.update(zip(names[old:], (centre + root @ noise)[old:].tolist(), strict=True))
        yield _outward(moments, point)


def _outward(moments: Moments, point: Point) -> Point:
    names = moments.problem.variables
    shift, scale = moments.frame.arrays(names)
    values = shift + scale * np.array([point.get(name, 0.0) for name in names])
    return dict(zip(names, values.tolist(), strict=True))

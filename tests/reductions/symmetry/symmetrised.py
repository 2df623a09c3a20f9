"""Random problems that a chosen group of signed permutations leaves as they are."""

import random

from certhier import Polynomial, Problem, monomials, variables

# Generators, as the images of x1..x4; a minus sign changes the variable's sign.
GROUPS = {
    "symmetric": [(2, 1, 3, 4), (2, 3, 4, 1)],
    "cyclic": [(2, 3, 4, 1)],
    "three-cycle": [(2, 3, 1, 4)],
    "dihedral": [(2, 3, 4, 1), (4, 3, 2, 1)],
    "swap": [(2, 1, 4, 3)],
    "signs": [(-1, -2, 3, 4), (1, 2, -3, 4)],
    "cyclic with signs": [(2, 3, 1, 4), (-1, -2, 3, 4)],
}
X = variables("x1 x2 x3 x4")
NAMES = [str(x) for x in X]


def orbit(polynomial, generators):
    changes = [
        {name: X[abs(k) - 1] * (1 if k > 0 else -1) for name, k in zip(NAMES, g, strict=True)}
        for g in generators
    ]
    found = [polynomial]
    for p in found:
        for change in changes:
            if (image := p.substitute(change)).terms not in [q.terms for q in found]:
                found.append(image)
    return found


def symmetrised(group, seed, degree):
    """On the cube, with one of five further kinds of constraint, by the seed."""
    draw, generators = random.Random(f"{group} {seed}"), GROUPS[group]

    def polynomial(degree, count):
        chosen = draw.sample(monomials(NAMES, degree)[1:], count)
        return Polynomial({m: draw.choice([-3, -2, -1, 1, 2, 3]) for m in chosen})

    terms = polynomial(degree, 6) + X[0] * X[1] ** (degree - 1) + X[2] ** 2
    further = [
        [sum(x**2 for x in X) <= 3],
        [g >= 0 for g in orbit(2 + polynomial(1, 2), generators)[:24]],
        [sum(x**2 for x in X) == 2],
        [x**2 == 1 for x in X],
        [h == 0 for h in orbit(X[0] ** 2 - X[1] ** 2, generators)],
    ][seed % 5]
    cube = [side for x in X for side in (x >= -1, x <= 1)]
    return Problem(sum(orbit(terms, generators)), [*cube, *further], name=f"{group} {seed}")

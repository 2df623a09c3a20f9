"""Seeded programs that have a solution, in units from 1e-6 to 1e6 and far from the origin."""

import random
from fractions import Fraction

import certhier
from certhier import ForAll, MatrixInequality, PositivityProgram, Unknown

KINDS = ("lyapunov", "local", "sandwich", "floor", "matrix")


def planted_program(kind, seed):
    """Each is stated in `u`, and `u = (x - shift) / unit` for shifts of 15 digits."""
    draw = random.Random(f"{kind}{seed}")

    def scale():
        return Fraction(10) ** draw.randint(-6, 6)

    def number():
        return Fraction(draw.randint(-100, 100), 100)

    x = certhier.variables("x y")
    units = [scale(), scale()]
    shifts = [Fraction(draw.randrange(10**14, 10**15), 10 ** draw.randint(12, 16)) for _ in x]
    u, v = ((name - shift) / unit for name, shift, unit in zip(x, shifts, units, strict=True))
    square = u**2 + v**2

    if kind in ("lyapunov", "local"):  # a multiple of `square` is a solution
        V, turn, damping = Unknown("V", x, degree=draw.choice([2, 4])), 3 * number(), abs(number())
        cubic = -damping if kind == "lyapunov" else damping / 2
        speeds = -u + turn * v + cubic * u**3, -v - turn * u + cubic * v**3
        pace, size = scale(), scale()
        field = {name: pace * unit * f for name, unit, f in zip(x, units, speeds, strict=True)}
        where = [square <= 1] if kind == "local" else []
        falls = ForAll(x, V.derivative(field) <= -scale() * square, where)
        return PositivityProgram(V, [V(*shifts) == 0, ForAll(x, size * square <= V), falls])
    if kind == "sandwich":  # on the disc, the cubic term is at most 1 in size
        p, size = Unknown("p", x, degree=2), scale()
        f = size * (number() * u**2 * v + number() * u * v + number() * u)
        return PositivityProgram(p, ForAll(x, [f - size <= p, p <= f + size], square <= 1))
    a, size, factor = Unknown("a"), scale(), scale()
    if kind == "floor":  # a = 0 is a solution, at which the claim is tight
        f = (u + number() * v**2) ** 2 + v**2 + u**4
        return PositivityProgram(a, [a >= 0, ForAll(x, size * f >= factor * a)], maximize=a)
    off = size * (u + number() * v)  # any large `a` is a solution
    rows = [[size * (1 + square), factor * off], [factor * off, a]]
    return PositivityProgram(a, ForAll(x, MatrixInequality(rows)))

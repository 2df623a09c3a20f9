"""An exact identity as a person would write it, in text and in LaTeX."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from certhier.polynomial import Polynomial, Style, lift
from certhier.ring import factored
from certhier.verification.decomposition import latex_name
from certhier.verification.summands import Summand, circuit_polynomial

_TEXT = Style(number=str)
_IN_TEXT = {c: rf"\symbol{{{ord(c)}}}" for c in "#$%&_{}^~\\"} | {">": "$>$", "<": "$<$"}


@dataclass(frozen=True)
class Product:
    number: Fraction
    powers: Sequence[tuple[Polynomial, int]]

    def __str__(self) -> str:
        return _text(self)

    def value(self) -> Polynomial:
        return math.prod((p**k for p, k in self.powers), start=lift(self.number))


@dataclass(frozen=True)
class Equation:
    left: Product
    right: Sequence[Product]

    def defect(self) -> Polynomial:
        return self.left.value() - Polynomial.sum(term.value() for term in self.right)

    def text(self) -> str:
        lines = (f"  {sign} {_text(term)}" for sign, term in self._signed())
        return "\n".join([_text(self.left), *lines])

    def latex(self, heading: str) -> str:
        terms = (rf"&\quad {sign} {_latex(term)}" for sign, term in self._signed())
        lines = [f"& {_latex(self.left)}", *terms]
        if heading:
            lines.insert(0, rf"& \text{{{''.join(_IN_TEXT.get(c, c) for c in heading)}}}")
        return "\\begin{align*}\n" + " \\\\\n".join(lines) + "\n\\end{align*}"

    def _signed(self) -> list[tuple[str, Product]]:
        terms = self.right or [Product(Fraction(0), [])]
        signs = [("-" if t.number < 0 else "+", replace(t, number=abs(t.number))) for t in terms]
        return [("=", terms[0]), *signs[1:]]


def equation(
    weight: Polynomial,
    objective: Polynomial,
    factors: Sequence[tuple[Fraction, Polynomial]],
    summands: Sequence[Summand],
) -> Equation:
    """`factors` are each a number times a polynomial, which is shown as it is given."""
    right = []
    for summand in summands:
        counts: Counter[int] = Counter(summand["product"])
        scale = math.prod(factors[k][0] ** n for k, n in counts.items())
        odd = [(factors[k][1], 1) for k, n in counts.items() if n % 2]
        even = math.prod((factors[k][1] ** (n // 2) for k, n in counts.items()), start=lift(1))
        if "squares" in summand:
            for row in summand["squares"]:
                root = Polynomial(dict(zip(summand["basis"], row, strict=True)))
                right.append(_squared(scale * summand["scale"], odd, even * root))
        elif "scalar" in summand:
            right.append(_squared(scale * summand["scalar"], odd, even))
        elif "outer" in summand:
            circuit = circuit_polynomial(summand)
            right.append(Product(Fraction(1), [*odd, (circuit * scale * even**2, 1)]))
        elif multiple := summand["polynomial"] * scale * even**2:
            content, powers = factored(multiple)
            right.append(Product(content, [*odd, *powers]))
    number, powers = factored(weight)
    return Equation(Product(number, [*powers, (objective, 1)]), [t for t in right if t.number])


def _squared(number: Fraction, others: list[tuple[Polynomial, int]], root: Polynomial) -> Product:
    content, factors = factored(root)
    powers = Counter(dict(others)) + Counter({p: 2 * k for p, k in factors})
    return Product(number * content**2, sorted(powers.items(), key=reading_order))


def reading_order(power: tuple[Polynomial, int]) -> tuple[int, tuple[str, ...]]:
    return len(power[0].terms), power[0].variables


def _is_bare(polynomial: Polynomial) -> bool:
    return polynomial.degree == 1 and list(polynomial.terms.values()) == [1]


def _text(product: Product) -> str:
    words = [str(product.number)] if product.number != 1 or not product.powers else []
    for polynomial, power in product.powers:
        body = _TEXT.polynomial(polynomial)
        words.append((body if _is_bare(polynomial) else f"({body})") + f"^{power}" * (power > 1))
    return " * ".join(words)


def _latex(product: Product) -> str:
    words = [_fraction(product.number)] if product.number != 1 or not product.powers else []
    for polynomial, power in product.powers:
        body = _latex_polynomial(polynomial)
        words.append(
            (body if _is_bare(polynomial) else f"({body})") + f"^{{{power}}}" * (power > 1)
        )
    return r" \, ".join(words)


def _latex_polynomial(polynomial: Polynomial) -> str:
    """Names are put in last, since they may hold the characters that are replaced."""
    names = polynomial.variables
    body = Style(_fraction, lambda name: f"<{names.index(name)}>").polynomial(polynomial)
    body = re.sub(r"\^(\d+)", r"^{\1}", body).replace("*", " ")
    return re.sub(r"<(\d+)>", lambda match: latex_name(names[int(match[1])]), body)


def _fraction(value: Fraction) -> str:
    return rf"\frac{{{value.numerator}}}{{{value.denominator}}}" if value % 1 else str(value)

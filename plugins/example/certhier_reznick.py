"""Reznick's certificate: a positive multiplier turns more polynomials into sums of squares."""

from dataclasses import dataclass

from certhier import SOS, Certificate, Identity, Polynomial, Problem, Term, hookimpl, monomials


@dataclass(frozen=True)
class Reznick(Certificate):
    """(1 + |x|^2)^r * (f - t) is a sum of squares. Constraints are not used."""

    name = "reznick"

    r: int

    def __post_init__(self) -> None:
        if self.r < 0:
            raise ValueError("r must be 0 or more")

    def identity(self, problem: Problem) -> Identity:
        weight = (1 + Polynomial({(x, x): 1 for x in problem.variables})) ** self.r
        basis = monomials(problem.variables, problem.objective.degree // 2 + self.r)
        return Identity(problem.objective, [Term(SOS(basis))], weight=weight)


@hookimpl
def certhier_certificates() -> list[type[Certificate]]:
    return [Reznick]

"""Symmetry reduction: a smaller program with the same value, for any identity.

Nothing here is trusted. A solution is taken back to the whole identity and verified there, so a
mistake can cost a bound but cannot falsify one.
"""

from __future__ import annotations

from certhier.core.identity import Identity
from certhier.model.problem import Problem
from certhier.reductions.expansion import Expansion
from certhier.reductions.expansion.facial_reduction import Facial, diagonally_reduced
from certhier.reductions.expansion.layout import Layout, lay_out
from certhier.reductions.symmetry.action import Action, Moved
from certhier.reductions.symmetry.group import Group, group_of_identity
from certhier.reductions.symmetry.reduction import Reduction


def find_group(problem: Problem, identity: Identity, permute: bool, memory: float) -> Group:
    """The identity's sign changes, and with `permute` its permutations too."""
    return group_of_identity(identity, _as_stated(problem, identity, memory), permute)


def reduced(
    expansion: Expansion, group: Group, memory: float, facial: Facial = diagonally_reduced
) -> Reduction | None:
    """`None` if the group is trivial, or does not preserve what is left of the identity."""
    if not group.generators:
        return None
    if moves := _moves(expansion, group):
        return Reduction(expansion, group, moves, trim=False)
    # An equality such as x^2 + y^2 = 1 has taken y^2 out of the bases, and left x^2 in.
    problem, identity = expansion.problem, expansion.system.identity
    whole = Expansion(problem, identity, memory, _as_stated(problem, identity, memory), facial)
    moves = _moves(whole, group)
    return Reduction(whole, group, moves, trim=True) if moves else None


def _moves(expansion: Expansion, group: Group) -> list[Moved] | None:
    action, moves = Action(expansion.system.layout), []
    for change in group.generators:
        if (moved := action.on_cones(change)) is None:
            return None
        moves.append(moved)
    return moves


def _as_stated(problem: Problem, identity: Identity, memory: float) -> Layout:
    return lay_out(identity, problem.variables, memory, shrink=False)

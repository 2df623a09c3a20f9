"""The ten lines of counts that start an `.nl` file, and the names that lie beside it."""

from __future__ import annotations

import os
from dataclasses import dataclass

from certhier.errors import InputError
from certhier.formats.decoding import read_text
from certhier.formats.lines import Lines, whole
from certhier.model.syntax import limits
from certhier.model.syntax.literals import shown

IF_BINARY = (
    "this is a binary nl file, and only the text form can be read: in AMPL, say write gmodel in "
    "place of write bmodel"
)


@dataclass(frozen=True)
class Header:
    variables: int
    constraints: int
    objectives: int
    binary: range
    integer: list[range]
    nonlinear: dict[str, list[range]]  # the variables that may be nonlinear, by segment (C or O)
    jacobian_entries: int
    gradient_entries: int

    def check_order(self, letter: str, nonlinear: set[int]) -> None:
        """A variable is integer by its position alone, so refuse a header with wrong counts."""
        is_astray = any(all(k not in part for part in self.nonlinear[letter]) for k in nonlinear)
        if is_astray and any(self.integer[1:3]):
            raise InputError(
                "the header's counts do not fit these nonlinear terms, so the integer variables "
                "cannot be told: if JuMP wrote the file, update its MathOptInterface"
            )


def read_header(lines: Lines) -> Header:
    def counts(what: str, least: int, size: int) -> list[int]:
        words = lines.take(f"the counts of {what}", least)
        most = limits.GENERATED_NAMES if what == "variables and constraints" else 10**12
        return [whole(word, "a count", 0, most) for word in (words + ["0"] * size)[:size]]

    first = lines.take("the header")[0]
    if first[0] != "g" or not (first[1:] or "0").isdigit():
        is_binary = first[0] == "b" and first[1:].isdigit()
        raise InputError(
            IF_BINARY if is_binary else f"an nl file starts with g, not {shown(first)}"
        )
    variables, constraints, objectives, _, _, logical = counts("variables and constraints", 3, 6)
    if objectives > 1:
        raise InputError("multiple objectives are not supported")
    if logical:
        raise InputError("logical constraints are not supported")
    counts("nonlinear constraints", 2, 2)
    counts("network constraints", 2, 2)
    in_constraints, in_objectives, in_both = counts("nonlinear variables", 3, 3)
    counts("imported functions", 2, 2)
    binary, integer, *nonlinear = counts("discrete variables", 2, 5)
    # Variables come in groups, each with its integers last: nonlinear in both the objective and
    # the constraints, in the constraints alone, in the objective alone, and then linear.
    ends = [in_both, in_constraints, max(in_constraints, in_objectives), variables]
    sizes = [*nonlinear, binary + integer]
    if any(end - size < start for start, end, size in zip([0, *ends], ends, sizes, strict=False)):
        raise InputError("these counts of discrete variables do not fit those above")
    groups = [range(end - size, end) for end, size in zip(ends, sizes, strict=True)]
    jacobian, gradient = counts("nonzeros", 2, 2)
    counts("the lengths of names", 2, 2)
    counts("common expressions", 3, 3)
    places = {"C": [range(ends[1])], "O": [range(ends[0]), range(ends[1], ends[2])]}
    return Header(
        variables, constraints, objectives, groups[3][:binary], groups, places, jacobian, gradient
    )


def names_beside(source: str, extension: str, count: int) -> list[str] | None:
    """The lines of the `.col` or `.row` file with the same stem, if there is one."""
    path = os.path.splitext(source.removesuffix(".gz"))[0] + extension
    if not os.path.isfile(source) or not os.path.isfile(path):
        return None
    names = [name for line in read_text(path).splitlines() if (name := line.strip())]
    if extension == ".row":  # they only label messages
        return names if len(names) == count else None
    if len(names) != count:
        raise InputError(f"there are {len(names)} names here for {count} variables", path)
    if len(set(names)) < count or any("\ufffd" in name for name in names):
        raise InputError("the names must differ from one another, and be in UTF-8", path)
    return names

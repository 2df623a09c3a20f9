"""What a release promises stays. Add to public_api.txt freely, but never take a line out."""

import dataclasses
import inspect
from pathlib import Path

import typer

import certhier
import certhier.testing
from certhier import cli
from certhier.checker import Verdict
from certhier.core import hookspecs
from certhier.core.registry import installed, usage
from certhier.core.specs import split_spec
from certhier.relaxation.decomposition import Decomposition
from certhier.relaxation.moments import MomentMatrix
from certhier.relaxation.parts import Part

EXPORTED = {name: getattr(certhier, name) for name in certhier.__all__}
EXPORTED |= {
    f"testing.{name}": getattr(certhier.testing, name) for name in certhier.testing.__all__
}
RETURNED = {kind.__name__: kind for kind in (Verdict, Decomposition, Part, MomentMatrix)}


def arguments(label, function):
    for position, (name, p) in enumerate(inspect.signature(function).parameters.items()):
        place = "keyword" if p.kind is p.KEYWORD_ONLY else position
        yield f"{label}({name} at {place})"
        if p.default is not p.empty:
            yield f"{label}({name} optional)"


def python_names():
    for name, thing in (EXPORTED | RETURNED).items():
        yield name
        made_by_users = name in EXPORTED and name not in ("Expansion", "Table", "Result")
        if made_by_users and (inspect.isfunction(thing) or inspect.isfunction(thing.__init__)):
            yield from arguments(name, thing)
        if inspect.isclass(thing) and not issubclass(thing, Exception):
            fields = (
                [f.name for f in dataclasses.fields(thing)]
                if dataclasses.is_dataclass(thing)
                else []
            )
            for member in {*fields, *dir(thing)}:
                if not member.startswith("_"):
                    yield f"{name}.{member}"
                    if inspect.isfunction(method := getattr(thing, member, None)):
                        yield from (
                            a for a in arguments(f"{name}.{member}", method) if "(self " not in a
                        )


def surface():
    yield from python_names()
    yield from (f"hook {name}" for name in vars(hookspecs) if name.startswith("certhier_"))
    for table in installed().entries.values():
        for name, entry in table.items():
            if entry.distribution == "certhier":
                yield f"plugin {name}"
                yield from (f"plugin {name}:{key}" for key in split_spec(usage(entry.plugin))[1])
    for name, command in typer.main.get_command(cli.app).commands.items():
        yield f"command {name}"
        yield from (
            f"command {name} {o}" for p in command.params for o in p.opts if o.startswith("-")
        )
    row = certhier.compare("P4_2").to_dicts()[0]
    yield from (f"json {key}" for key in row)
    nested = {"sizes": row["sizes"], "seconds": row["seconds"], "ladder": row["ladder"][0]}
    yield from (f"json {outer}.{key}" for outer, keys in nested.items() for key in keys)


def test_the_public_surface_is_as_promised():
    promised = set(Path(__file__).with_name("public_api.txt").read_text().splitlines())
    present = set(surface())
    assert sorted(promised - present) == [], "a release promised these"
    assert sorted(present - promised) == [], "add these to public_api.txt, if they are to last"


def test_every_public_name_is_documented():
    assert [name for name, thing in (EXPORTED | RETURNED).items() if not thing.__doc__] == []

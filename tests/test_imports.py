"""Imports go one way, and plugins see only what a stranger's would."""

import ast
import graphlib

import certhier
from support import ROOT

ORDER = """
errors specs
calls idioms
polynomial ring intervals syntax definitions lifting problem positivity
identity program cones tolerances interfaces hookspecs registry parts result decision job
problems formats presolve expansion symmetry verification heuristics relaxation pipeline
automatic proving
synthesis execution experiments reporting api bridges testing cli __main__
"""
LAYERS = ORDER.split()


def imports(path):
    """The (module, name) pairs that a file imports when it runs; type hints are left out."""
    waiting = [ast.parse(path.read_text("utf-8"))]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.ImportFrom):
            folder = path.parents[node.level - 1].relative_to(ROOT).parts if node.level else ()
            module = ".".join(filter(None, [*folder, node.module]))
            yield from ((module, alias.name) for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            waiting += ast.iter_child_nodes(node)


def test_the_core_imports_only_earlier_layers():
    wrong = []
    for path in (ROOT / "certhier").rglob("*.py"):
        layer = path.relative_to(ROOT / "certhier").parts[0].removesuffix(".py")
        for module, name in imports(path):
            package, used, *_ = [*module.split("."), name]
            used = certhier._HOME.get(used, used).partition(".")[0]
            upward = (
                used in LAYERS and layer != "__init__" and LAYERS.index(used) > LAYERS.index(layer)
            )
            if package == "certhier_plugins" or (package == "certhier" and upward):
                wrong.append(f"{path.relative_to(ROOT)} imports {module} {name}")
    assert wrong == []


def test_no_modules_import_each_other_in_a_circle():
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "certhier").rglob("*.py")
    }
    graph = {
        module: {
            inner if (inner := f"{node.module}.{alias.name}") in paths else node.module
            for node in ast.parse(path.read_text("utf-8")).body
            if isinstance(node, ast.ImportFrom)
            for alias in node.names
        }
        for module, path in paths.items()
    }
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(paths)


def test_plugins_use_only_public_names():
    wrong = [
        f"{path.relative_to(ROOT)} imports {module} {name}"
        for path in (ROOT / "plugins").rglob("*.py")
        for module, name in imports(path)
        if module.partition(".")[0] == "certhier"
        and module != "certhier.testing"
        and (module != "certhier" or name not in ["", "testing", *certhier.__all__])
    ]
    assert wrong == []


def test_the_checker_shares_only_the_reader_with_the_prover():
    files = (ROOT / "certhier" / "verification" / "checker").glob("*.py")
    used = {
        module for path in files for module, _ in imports(path) if module.startswith("certhier")
    }
    assert {m for m in used if ".checker" not in m} == {
        "certhier.errors",
        "certhier.formats",
        "certhier.positivity",
        "certhier.problem",
    }

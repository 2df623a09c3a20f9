"""Imports go one way, and plugins see only what a stranger's would."""

import ast
import graphlib
import re
import sys

import pytest

import certhier
from support import ROOT

# `_compat` holds what only a promise keeps alive. It uses nothing of ours, so any wing may use it.
WINGS = """
errors checker _compat algebra model core formats reductions verification relaxation jobs
experiments api bridges testing cli __main__
""".split()  # noqa: SIM905
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in (ROOT / "certhier").rglob("*.py")
}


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


def modules_used(path):
    """Those of ours that a file imports, at its top or inside a function."""
    for module, name in imports(path):
        if module == "certhier" and name in certhier._HOME:
            yield f"certhier.{certhier._HOME[name]}"
        elif module.partition(".")[0] in ("certhier", "certhier_plugins"):
            yield inner if (inner := f"{module}.{name}") in MODULES else module


def wing_of(module):
    return [*module.split("."), None][1]


def test_the_top_of_the_package_has_only_the_wings():
    assert {wing_of(module) for module in MODULES} == {None, *WINGS}


def test_each_wing_imports_only_those_above_it():
    wrong = [
        f"{module} imports {used}"
        for module, path in MODULES.items()
        for used in modules_used(path)
        if module != "certhier" != used
        if used not in MODULES or WINGS.index(wing_of(used)) > WINGS.index(wing_of(module))
    ]
    assert wrong == []


def test_no_modules_import_each_other_in_a_circle():
    # Importing any module runs the package's own `__init__` first, so that is no edge.
    graph = {module: set(modules_used(path)) - {"certhier"} for module, path in MODULES.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(MODULES)


def test_the_checker_imports_only_itself_the_standard_library_and_flint():
    folder = ROOT / "certhier" / "checker"
    used = {module for path in folder.rglob("*.py") for module, _ in imports(path)}
    outside = {m.partition(".")[0] for m in used if not m.startswith("certhier.checker")}
    assert outside - sys.stdlib_module_names == {"flint"}


def trusted(guarantee):
    """The rows of a table in docs/rigour.md, each as its files and their stated number of lines."""
    page = (ROOT / "docs" / "rigour.md").read_text("utf-8")
    section = page.partition(f"### For `{guarantee}`")[2].partition("\n#")[0]
    for names, lines in re.findall(r"^\|.*\| (`.*`) \| ([\d,]+) \|$", section, re.M):
        paths = [ROOT / "certhier" / name for name in re.findall("`(.*?)`", names)]
        files = [f for path in paths for f in (path.rglob("*.py") if path.is_dir() else [path])]
        yield files, int(lines.replace(",", ""))


@pytest.mark.parametrize("guarantee", ["exact", "validated"])
def test_the_files_that_must_be_right_have_about_the_sizes_that_the_docs_give(guarantee):
    rows = list(trusted(guarantee))
    sizes = [sum(len(f.read_text("utf-8").splitlines()) for f in files) for files, _ in rows]
    assert len(rows) >= 5
    assert [stated for _, stated in rows] == pytest.approx(sizes, rel=0.15), "see docs/rigour.md"


def test_the_docs_list_all_that_the_checker_imports():
    reached, waiting = set(), {"certhier.checker"}
    while waiting:
        reached |= waiting
        waiting = {used for module in waiting for used in modules_used(MODULES[module])} - reached
    assert {MODULES[m] for m in reached} == {f for files, _ in trusted("exact") for f in files}


def test_the_architecture_names_files_and_functions_that_exist():
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    places = re.findall(r"(?:`([\w.]+)`\s\()?`(\w+/[\w/]+\.py)`", page)
    assert len(places) > 10
    for name, path in places:
        source = (ROOT / "certhier" / path).read_text("utf-8")
        assert not name or re.search(rf"(def|class) {name.split('.')[-1]}\b", source), (name, path)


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

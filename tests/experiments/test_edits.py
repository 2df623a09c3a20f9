"""Neither a worker nor a log serves code that has since been edited."""

import importlib
import itertools
import linecache
import py_compile
import sys
from pathlib import Path

import pytest

import certhier
from certhier.jobs.workers import plugin_code, sources
from jobs.workers.processes import environment_with, run
from jobs.workers.unruly import DISC, Unruly

PLUGIN = """
import certhier
from jobs.workers.unruly import Unruly, note

class Mine(Unruly):
    name = "mine"
    def act(self):
        import helper
        note("seen", "{word}" + helper.WORD)

@certhier.hookimpl
def certhier_certificates():
    return [Mine]
"""
SESSION = """
import importlib, pathlib, certhier, mine
from jobs.workers.unruly import DISC, notes

def edit(name, old, new):
    file = pathlib.Path("site", name)
    file.write_text(file.read_text().replace(old, new))

def compare():
    certhier.compare(DISC, {plugin}, out="runs.jsonl")

compare()
compare()
edit("mine.py", '"old"', '"newer"')
importlib.reload(mine)
compare()
edit("deeper.py", "1", "2")
compare()
compare()
print(*notes("seen"))
"""


@pytest.mark.parametrize("installed", [True, False], ids=["installed", "loose"])
def test_edits_to_a_plugin_and_to_its_helpers_helper(installed, tmp_path):
    environment = environment_with(tmp_path, **({"mine": "mine"} if installed else {}))
    (tmp_path / "site" / "mine.py").write_text(PLUGIN.format(word="old"))
    (tmp_path / "site" / "helper.py").write_text("from deeper import WORD")
    (tmp_path / "site" / "deeper.py").write_text("WORD = '1'")
    script = SESSION.format(plugin="'mine'" if installed else "mine.Mine()")
    done = run([sys.executable, "-c", script], tmp_path, environment)
    assert done.stdout.split() == ["old1", "newer1", "newer2"], done.stderr


def test_no_file_of_the_users_is_deleted(tmp_path, monkeypatch):
    (tmp_path / "quick.py").write_text("WORD = 1")
    cache = Path(py_compile.compile(tmp_path / "quick.py"))
    (tmp_path / "quick.py").write_text("WORD = 2")
    monkeypatch.syspath_prepend(tmp_path)
    sources.recompile_if_edited(["quick"])
    assert cache.exists() and importlib.import_module("quick").WORD == 2


SCRIPT = """
import dataclasses, pathlib, sys
from certhier.experiments.grid import Grid
from certhier.experiments.tasks import plan
from jobs.workers.unruly import DISC, Unruly, note

WORDS = {"one", "two", "three", sys.argv[1]}

@dataclasses.dataclass
class Mine(Unruly):
    level: int = 1
    def act(self):
        note("seen", f"old{len(WORDS)}")

if sys.argv[2:]:
    script = pathlib.Path(__file__)
    script.write_text(script.read_text().replace("old{", "new{"))
print(plan(Grid(DISC, Mine()).expand(), threads=1)[0].record.key)
"""


def test_a_script_resumes_until_its_plugin_or_the_data_that_it_uses_change(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)

    def key(*arguments):
        done = run([sys.executable, script, *arguments], tmp_path, environment_with(tmp_path))
        assert done.returncode == 0, done.stderr
        return done.stdout

    first = key("one")
    script.write_text(f"# a remark moves every line\n{SCRIPT}")
    assert key("one") == first != key("four")
    # The script edits itself after it has started, so its old code must not pass for the new.
    assert key("one", "edit") != key("one") != first


CELLS = itertools.count()


def cell(code, has_source=True):
    """A notebook keeps the text of its cells in `linecache`, and `exec` keeps none."""
    scope, name = {"Unruly": Unruly, "__name__": "cell"}, f"<cell {next(CELLS)}>"
    if has_source:
        linecache.cache[name] = len(code), None, f"{code}\n".splitlines(keepends=True), name
    exec(compile(code, name, "exec"), scope)
    return scope["Mine"]()


@pytest.mark.parametrize(
    "helper",
    [
        "used = {'level': [%d]}",
        "def used(level=%d): pass",
        "class used:\n @property\n def level(self): return %d",
        "class Box: pass\nused = Box()\nused.level, used.self = %d, used",
        "import numpy\nused = numpy.zeros(2000)\nused[1000] = %d",
        "import numpy\nused = numpy.array([1 + %d * 1e-12])",
        "class Box:\n __slots__ = ['level']\nused = Box()\nused.level = %d",
        "used = [lambda: 1, lambda: 2][%d - 1]",
    ],
)
@pytest.mark.parametrize("has_source", [True, False])
def test_whatever_a_notebooks_plugin_uses_is_in_its_fingerprint(helper, has_source):
    codes = (f"{helper % n}\nclass Mine(Unruly):\n def act(self): used" for n in (1, 1, 2))
    first, again, edited = (plugin_code.described([cell(c, has_source)], [])[0] for c in codes)
    assert first == again != edited


@pytest.mark.parametrize(
    ("top", "body"),
    [
        ("import kit.part", "kit.part.f()"),
        ("from kit.part import f", "f()"),
        ("", "import kit.part"),
    ],
)
def test_a_notebooks_imports_are_followed(top, body, tmp_path, monkeypatch):
    (tmp_path / "kit").mkdir()
    files = {"__init__": "", "part": "def f():\n from . import late", "late": "", "unused": ""}
    for name, text in files.items():
        (tmp_path / "kit" / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    importlib.invalidate_caches()
    try:
        _, found = plugin_code.described(
            [cell(f"{top}\nclass Mine(Unruly):\n def act(self): {body}")], []
        )
    finally:
        for name in ("kit", "kit.part"):
            sys.modules.pop(name, None)
    assert {name for name in found if name.startswith("kit")} == {"kit", "kit.part", "kit.late"}


def test_an_edit_to_certhier_itself_makes_a_run_new(tmp_path, monkeypatch):
    log, part = tmp_path / "runs.jsonl", tmp_path / "part.py"
    assert any(file.endswith("bsos.py") for file in sources._our_files())
    monkeypatch.setattr(sources, "_our_files", lambda: [str(part)])
    for text in ("old", "old", "newer"):
        part.write_text(text)
        certhier.compare(DISC, "putinar:d=1", out=log)
    assert len(log.read_text().splitlines()) == 2

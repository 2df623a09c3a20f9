import codecs
import gzip
from pathlib import Path

import pytest

import certhier
from certhier import InputError, Problem, load, save
from certhier.model.syntax import limits

SAMPLES = Path(__file__).parent / "samples"
F, BOX = "1.5 x1 x2 - x1^2 + 2 x2", ["0 <= x1 <= 1", "0 <= x2 <= 1"]
EXPECTED = dict.fromkeys(["pop", "in", "lp", "pip", "qplib", "json"], Problem(F, BOX, "max"))
EXPECTED["gms"] = Problem("objvar", [f"{F} == objvar", *BOX], "max")

SAVED_AS = {
    "plain": str.encode,
    "marked": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: text.replace("same", "même…").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "spaced out": lambda text: ("\n" + text.replace("\n", " \t\n\n")).encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("extension", EXPECTED)
def test_each_format_however_it_is_saved(extension, way, tmp_path):
    path = tmp_path / f"a.{extension.upper()}"
    path.write_bytes(SAVED_AS[way]((SAMPLES / f"small.{extension}").read_text()))
    assert load(path) == EXPECTED[extension]
    assert load(path).name == str(path)


def test_a_code_page_outside_comments_is_not_guessed(tmp_path):
    (tmp_path / "a.pop").write_bytes("# é\nminimize x²".encode("cp1252"))
    with pytest.raises(InputError, match="line 2: .*UTF-8"):
        load(tmp_path / "a.pop")


def test_compressed_files(tmp_path):
    packed = gzip.compress((SAMPLES / "small.lp").read_bytes())
    (tmp_path / "a.lp.gz").write_bytes(packed)
    assert load(tmp_path / "a.lp.gz") == EXPECTED["lp"]
    (tmp_path / "a.lp.gz").write_bytes(packed[:-20])
    with pytest.raises(InputError, match="cannot read"):
        load(tmp_path / "a.lp.gz")


def test_the_size_limit_holds_after_unpacking(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10**6)
    (tmp_path / "a.pop.gz").write_bytes(gzip.compress(b"minimize x" + b" " * 10**6))
    with pytest.raises(InputError, match="limit of 1 MB"):
        load(tmp_path / "a.pop.gz")


def test_a_format_can_be_named(tmp_path):
    path = tmp_path / "a.txt"
    path.write_bytes((SAMPLES / "small.gms").read_bytes())
    assert load(path, "gams") == load(path, format="gms") == EXPECTED["gms"]
    with pytest.raises(InputError, match="extension"):
        load(path)
    with pytest.raises(InputError, match="unknown format"):
        load(path, "osil")


def test_what_cannot_be_loaded(tmp_path):
    (tmp_path / "a.pop").write_bytes(bytes(range(256)))
    for source, cause in [
        (tmp_path / "a.pop", "not a text file"),
        (tmp_path / "b.pop", "no such file"),
        (tmp_path, "folder"),
        ("P4_3", "did you mean"),
        ("a\0b", "no such file"),
        (None, "path or a name"),
    ]:
        with pytest.raises(InputError, match=cause):
            load(source)


@pytest.mark.parametrize("name", ["a.pop", "a.json"])
def test_saving(name, tmp_path):
    save(load("C4_6"), tmp_path / name)
    assert load(tmp_path / name) == load("C4_6")


@pytest.mark.parametrize("name, cause", [("a.lp", "only as pop"), ("no/a.pop", "cannot write")])
def test_what_cannot_be_saved(name, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        save(load("P2"), tmp_path / name)


ROOT_OF_X = "( SQRT , -1 , -1 ) ( VARIABLE , x1 , 0 )"
NL = "g3 1 1 0\n1 {} 1 0 0\n0 0\n0 0\n1 0 0\n0 0 0 1\n0 0 0 0 0\n0 1\n0 0\n0 0 0 0 0\n{}"
NL += "O0 0\nn0\nb\n3\nG0 1\n0 1\n"


@pytest.mark.parametrize(
    "name, text",
    [
        ("free_row.nl", NL.format(1, "C0\no39\nv0\nr\n3\n")),
        ("infinite_limit.nl", NL.format(1, "C0\no39\nv0\nr\n1 1e30\n")),
        ("unused.nl", NL.format(0, "V1 0 0\no39\nv0\n")),
        ("times_zero.nl", NL.format(1, "V1 0 0\no39\nv0\nC0\nn0\nJ0 1\n1 0\nr\n1 1\n")),
        ("m.lp", f"min x1\nBounds\nx1 free\nNonlinear Constraints\nc: {ROOT_OF_X} <= inf\nEnd"),
        (
            "m.mps",
            "ROWS\n N f\nCOLUMNS\n x1 f 1\nBOUNDS\n FR B x1\n"
            "NLCONS\n c G -1e30\n SQRT -1 -1\n VARIABLE x1 0\nENDATA",
        ),
        (
            "m.gms",
            "Variable x1; Equation e; e.. sqrt(x1) =N= 0; Model m /all/; Solve m using NLP min x1;",
        ),
    ],
)
def test_a_row_that_always_holds_keeps_its_domain(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    result = certhier.solve(tmp_path / name, "putinar:d=1")
    assert result.bound == pytest.approx(0, abs=1e-5)

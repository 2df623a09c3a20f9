"""AMPL's protocol: the options, and the code in the `.sol` file."""

import pytest

from certhier import InputError
from certhier.bridges import ampl

# Minimise x subject to x^2 + y^2 == {}, in [-3, 3]^2, where both are whole.
MODEL = (
    "g3 1 1 0\n2 1 1 0 1\n1 0\n0 0\n2 0 0\n0 0 0 1\n0 0 0 2 0\n0 1\n0 0\n0 0 0 0 0\n"
    "C0\no0\no77\nv0\no77\nv1\nO0 0\nn0\nr\n4 {}\nb\n0 -3 3\n0 -3 3\nG0 1\n0 1\n"
)


@pytest.fixture
def code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(environment, *words, square=4):
        (tmp_path / "m.nl").write_text(MODEL.format(square))
        monkeypatch.setenv("certhier_options", environment)
        ampl.answer(["m", "-AMPL", *words])
        return int((tmp_path / "m.sol").read_text().split()[-1])

    return run


@pytest.mark.parametrize(
    "environment, words, proof",
    [
        ("gap 0.01  proof = p.json", [], "p.json"),
        ("proof=old.json", ["gap", "=", "0.01", "proof", "p.json"], "p.json"),
        ("gap= 0.01 proof='it''s a.json'", [], "it's a.json"),
        ("", ['proof="a b.json"'], "a b.json"),
        ("", ["proof=a b.json", "gap=0.01"], "a b.json"),
        (r"proof=a\b.json", [], r"a\b.json"),
    ],
)
def test_options_are_read_as_ampls_library_reads_them(code, tmp_path, environment, words, proof):
    (tmp_path / "a").mkdir()  # on Windows, the backslash leads there
    assert code(f"certificate=putinar:d=1 {environment}", *words) == 0
    assert (tmp_path / proof).is_file()


@pytest.mark.parametrize(
    "text, cause",
    [("gap", "needs a value"), ("proof='a b", "no closing quote"), ("tol 1", "no option 'tol'")],
)
def test_bad_options_are_refused(code, text, cause):
    with pytest.raises(InputError, match=cause):
        code(text)


def test_a_bound_with_no_point_is_not_reported_as_a_solution(code):
    """7 is no sum of two squares, but the first level cannot tell."""
    assert code("certificate=putinar:d=1", square=7) == 470

"""Each command's output and exit code, in this process."""

import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

import certhier
from certhier.cli import app
from jobs.workers.processes import DISC_FILE
from jobs.workers.unruly import MINIMUM
from support import ROOT

OLD_LOG = "runs-v1.jsonl"
RESULT_KEYS = {
    *("status", "bound", "guarantee", "relaxation_value", "proved_bound", "best_value"),
    "symmetry",
    *("minimizers", "rank", "problem", "certificate", "equator", "backend", "sizes", "seconds"),
    "message",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("disc.pop").write_text(DISC_FILE)


def invoke(line, code=0):
    done = CliRunner().invoke(app, line.split(), prog_name="certhier", catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done


def answer(line, code=0):
    return json.loads(invoke(f"{line} --json", code).stdout, parse_constant=pytest.fail)


def test_version():
    assert invoke("--version").stdout == f"certhier {certhier.__version__}\n"


def test_solve_prints_a_summary_or_json():
    assert "-1.41421" in invoke("solve disc.pop -c putinar:d=1").stdout
    result = answer("solve P4_2 --certificate bsos:d=1,k=1 --equator points --backend native")
    assert result.keys() >= RESULT_KEYS
    assert result["bound"] == pytest.approx(-0.574915, abs=1e-5)


@pytest.mark.parametrize(
    ("arguments", "status", "code"),
    [
        ("C1 -c krivine:d=3", "bound", 0),
        ("C1 -c krivine:d=1", "no_certificate", 0),
        ("P4_2 -c putinar:d=1 -b highs", "skipped", 1),
        ("P4_2 -c putinar:d=1 --memory-limit 0.001", "limit", 1),
    ],
)
def test_the_exit_code_follows_the_status(arguments, status, code):
    assert answer(f"solve {arguments}", code)["status"] == status


def test_the_ladder_is_shown_on_standard_error():
    done = invoke("solve disc.pop --json")
    result = json.loads(done.stdout)
    assert result["status"] == "optimal" and result["certificate"] in done.stderr


def test_solve_draws_two_variables():
    invoke("solve disc.pop -c putinar:d=1 --plot disc.svg")
    assert all(word in Path("disc.svg").read_text() for word in ("feasible set", "minimizer"))


def test_solve_draws_the_level_sets_of_a_solution():
    Path("w.pop").write_text("unknown w(x, y) degree 2\nfor all x y where x^2 + y^2 <= 1: w == 2x")
    invoke("solve w.pop -c putinar:d=1 --plot w.svg")
    assert all(word in Path("w.svg").read_text() for word in ("w = 1", "edge of a condition"))


def test_the_level_sets_are_drawn_about_a_far_equilibrium():
    Path("v.pop").write_text("unknown V(x, y) degree 2\nfor all x y: V == (x - 300)^2 + (y + 70)^2")
    invoke("solve v.pop -c putinar:d=1 --plot v.svg")
    assert "V = 1" in Path("v.svg").read_text()


def test_format_names_what_the_extension_does_not():
    Path("disc.txt").write_text(DISC_FILE)
    result = answer("solve disc.txt --format pop -c putinar:d=1")
    assert result["bound"] == pytest.approx(MINIMUM, abs=1e-5)


def test_a_proof_is_valid_only_for_its_own_bound_and_problem():
    invoke("solve disc.pop -c putinar:d=1 --proof proof.json")
    assert invoke("check proof.json --problem disc.pop").stdout.startswith("valid")
    assert invoke("check proof.json --problem P4_2", 1).stdout.startswith("not valid")
    forged = json.loads(Path("proof.json").read_text()) | {"bound": "-7/5"}
    Path("forged.json").write_text(json.dumps(forged))
    invoke("check forged.json", 1)


def test_compare_exits_0_whatever_the_rows_say_and_report_repeats_them():
    line = "compare C1 -c krivine:d=2..3 -c putinar:d=2 -e coefficients -b highs --out runs.jsonl"
    rows = answer(line)
    assert [row["status"] for row in rows] == ["no_certificate", "bound", "skipped"]
    assert rows[1].keys() >= RESULT_KEYS | {"gap", "best", "disagrees", "peak_memory", "threads"}
    assert answer("report runs.jsonl") == rows
    again = invoke(line)
    assert "3 of 3 runs are already in runs.jsonl" in again.stderr
    assert again.stdout == invoke("report runs.jsonl").stdout
    invoke("report runs.jsonl -o a.md -o a.csv")
    assert all("-1.09449" in Path(name).read_text() for name in ("a.md", "a.csv"))


def test_export_writes_sdpa():
    invoke("export disc.pop -c putinar:d=1 -e coefficients --seed 1 --output disc.dat-s")
    text = Path("disc.dat-s").read_text()
    assert text == invoke("export disc.pop -c putinar:d=1 -e coefficients").stdout
    header = [line for line in text.splitlines() if line[0] not in '*"']
    assert "3" in header[2].split()  # the Gram matrix on 1, x and y


def test_export_says_when_there_is_nothing_to_export():
    assert "certifies no bound" in invoke("export C1 -c krivine:d=1 -o none.dat-s", 1).stderr
    assert not Path("none.dat-s").exists()
    Path("empty.pop").write_text("minimize x\nsubject to\n x >= 1\n x <= 0")
    assert "export: the feasible set is empty" in invoke("export empty.pop -c sonc", 1).stderr


def test_convert_keeps_the_problem():
    invoke("convert P4_2 --output copy.pop")
    assert certhier.load("copy.pop") == certhier.load("P4_2")
    assert invoke("convert P4_2").stdout == Path("copy.pop").read_text()


def test_plugins_and_problems_are_listed():
    listing = answer("plugins")
    assert {"bsos", "krivine", "putinar"} <= {plugin["name"] for plugin in listing["certificates"]}
    assert {plugin["version"] for plugin in listing["equators"]} == {certhier.__version__}
    assert "bsos:d=" in invoke("plugins").stdout
    assert "P4_2" in invoke("problems").stdout
    assert "P4_2" in [problem["name"] for problem in answer("problems")]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("solve [/red].pop", "[/red].pop: there is no such file"),
        ("solve bad.pop", "bad.pop, line 3"),
        ("solve disc.pop -c bsoss:d=1", "did you mean 'bsos'"),
        ("solve disc.pop --time-limit nan", "time limit"),
        ("solve disc.pop --time-limit soon", "--time-limit"),
        ("solve disc.pop --proof absent/proof.json", "no folder absent"),
        ("solve disc.pop --plot disc.gif", ".png"),
        ("solve P4_2 --plot p.png", "two variables"),
        ("solve disc.pop --proof --json", "the name of a file before --json"),
        ("solve disc.pop --proof a.png --plot ./a.png", "one file"),
        ("solve disc.pop -c native", "'native' is one of the backends"),
        ("solve", "PROBLEM"),
        ("compare disc.pop --scheduler=", "such as tcp://"),
        ("compare disc.pop -c putinar:d=1 --out disc.pop", "not a run log"),
        ("compare absent.toml", "absent.toml"),
        ("report absent.jsonl -o a.html", "absent.jsonl"),
        ("check disc.pop", "disc.pop"),
        ("convert disc.pop -o disc.docx", "disc.docx"),
        ("nonesuch", "nonesuch"),
    ],
)
def test_bad_input_exits_2_with_a_message(line, cause):
    Path("bad.pop").write_text("minimize x\nsubject to\n  tan(x) >= 0\n")
    done = invoke(line, 2)
    assert cause in done.stderr and done.stdout == ""


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize(
    ("line", "answers"),
    [("compare disc.pop -c putinar:d=1..2 --out", 2), ("solve disc.pop -c putinar:d=1 --proof", 1)],
)
def test_a_full_disk_does_not_cost_the_answer(line, answers):
    done = invoke(f"{line} /dev/full", 2)
    assert done.stdout.count("optimal") == answers
    assert done.stderr.count("No space left") == 1 and "written to" not in done.stderr


def test_a_study_takes_two_commands():
    rows = answer("compare simplex-qp:n=2..4:2,seed=0..1 -c bsos:d=2,k=1 --repeat 2 -o runs.jsonl")
    assert [row["repeats"] for row in rows] == [2] * 4
    invoke("report runs.jsonl -o table.tex -o scaling.pdf --plot scaling --summary")
    assert Path("scaling.pdf").read_bytes().startswith(b"%PDF")
    assert "a summary of 4 problems" in Path("table.tex").read_text()
    assert answer("report runs.jsonl --summary")["methods"][0]["runs"] == 4


def test_retries_can_be_switched_off():
    line = "P4_2 -c bsos:d=1,k=1 -b native:iterations=2"
    Path("grid.toml").write_text('problems = ["P4_2"]\nretry = false')
    assert answer(f"compare {line}")[0]["retries"]
    assert not answer(f"compare {line} --no-retry")[0]["retries"]
    assert not answer(f"compare {line.replace('P4_2', 'grid.toml')}")[0]["retries"]
    alone = {"backend": "native:iterations=2", "retry": False}
    assert not certhier.solve("P4_2", "bsos:d=1,k=1", **alone).retries


@pytest.mark.parametrize(
    "line", ["solve disc.pop --proof ./disc.pop", "export disc.pop -c putinar:d=1 -o disc.pop"]
)
def test_an_output_does_not_replace_the_input(line):
    assert "would replace the input" in invoke(line, 2).stderr
    assert Path("disc.pop").read_text() == DISC_FILE


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["solve", "x^2 + y^2"], "write a formula in a .pop file"),
        (["solve", "proof.json"], "give it to certhier check"),
        (["solve", "disc.pop", "-c", "putinar:d=1..2"], "only certhier compare takes a range"),
        (["solve", "grid.toml"], "give it to certhier compare"),
        (["compare", "disc.pop", "putinar:d=1"], "put -c before it"),
        (["compare", "disc.pop", "native"], "put -b before it"),
        (["prove", "disc.pop"], "give a file to certhier solve"),
        (["prove", "x*y >= 0 where x >= 0"], "a --where of its own"),
        (["prove", "x*y >= 0", "-w", "x >= 0, y >= 0"], "a --where of its own"),
        (["prove", "x^2 >= 0", "--wher", "x >= 0"], "No such option"),
    ],
)
def test_a_common_mistake_gets_advice(words, advice):
    Path("proof.json").write_text('{"format": "certhier-proof", "version": 1}')
    Path("grid.toml").write_text('problems = ["P4_2"]')
    done = CliRunner().invoke(app, words)
    assert done.exit_code == 2 and advice in done.stderr


def test_a_claim_with_a_leading_minus_may_hold_the_letters_of_options():
    done = CliRunner().invoke(app, ["prove", "-c*h <= w^2", "-w", "-c <= 0", "-w", "h >= 0"])
    assert done.exit_code == 0 and done.stdout.startswith("proved: -c*h <= w^2")


def test_the_gap_decides_what_is_optimal():
    """On three signs, the first level gives -3/2 and the minimum is -1."""
    rules = "\n".join(f"{name}^2 == 1" for name in "xyz")
    Path("signs.pop").write_text(f"minimize x*y + y*z + z*x\nsubject to\n{rules}")
    line = "solve signs.pop -c putinar:d=1 --seed 3 --retry --gap"
    assert [answer(f"{line} {gap}")["status"] for gap in (0.4, 0.6)] == ["bound", "optimal"]


def test_the_settings_of_a_comparison_reach_its_log_and_the_width_its_picture():
    flags = "--gap 0.01 --seed 3 --threads 2 -j 2 --retry"
    [row] = answer(f"compare disc.pop -c putinar:d=1 {flags} -o runs.jsonl")
    assert row["strengthening"] == []
    logged = json.loads(Path("runs.jsonl").read_text())["options"]
    assert logged.items() >= {"gap": 0.01, "seed": 3, "threads": 2, "retry": True}.items()
    invoke("report runs.jsonl --output gaps.svg --plot gaps --width 5")
    assert 'width="360pt"' in Path("gaps.svg").read_text()
    invoke("report runs.jsonl -o table.md -o scaling.svg --plot scaling", 2)
    assert not Path("table.md").exists()


def test_prove_prints_latex_and_structure_lists_everything():
    assert "^{2}" in invoke("prove x^2+1>=2*x --latex --seed 1").stdout
    assert "1, x, y | 1" in invoke("structure disc.pop -c putinar:d=1 --all").stdout


def test_check_gives_the_bound_as_a_decimal_too():
    invoke("solve disc.pop -c putinar:d=1 --proof proof.json")
    assert "that is about -1.41421" in invoke("check proof.json").stdout


@pytest.mark.parametrize(
    "line, warning",
    [
        ("solve disc.pop -c putinar:d=9 -c putinar:d=1", "--certificate is given more than once"),
        ("convert P4_2 --format lp", "format has no effect"),
        ("export disc.pop -c putinar:d=1 -e points", "--equator has no effect"),
        ("export disc.pop -c putinar:d=1 --seed 0", "--seed has no effect"),
        ("prove x^2>=0 --latex --json", "--latex has no effect"),
        (f"report {OLD_LOG} --summary --plot bounds -o p.svg", "summary has no effect"),
    ],
)
def test_a_flag_with_no_effect_draws_a_warning(line, warning):
    Path(OLD_LOG).write_bytes((ROOT / "tests" / "experiments" / OLD_LOG).read_bytes())
    assert warning in invoke(line).stderr


def test_a_format_needs_a_problem_to_check_against():
    invoke("solve disc.pop -c putinar:d=1 --proof p.json")
    assert "--format has no effect" in invoke("check p.json --format pop").stderr


def test_flags_that_may_be_repeated_draw_no_warning():
    assert "warning" not in invoke("prove x*y>=0 -w x>=0 -w y>=0").stderr

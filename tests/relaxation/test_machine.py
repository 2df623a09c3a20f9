import psutil
import pytest

import certhier
from certhier.relaxation import machine
from jobs.workers.unruly import DISC, Surveyor, notes


@pytest.mark.parametrize(
    ("membership", "files", "limit"),
    [
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": "5000\n"}, 5000),
        ("0::/seen/from/the/host", {"memory.max": "6000"}, 6000),
        ("5:cpu:/\n4:memory:/job", {"memory/job/memory.limit_in_bytes": "7000"}, 7000),
        ("4:memory:/", {"memory/memory.limit_in_bytes": str(2**63 - 4096)}, None),
        ("", {}, None),
    ],
)
def test_a_containers_limit_counts(membership, files, limit, tmp_path, monkeypatch):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "GROUPS", tmp_path)
    assert machine.total_memory() == (limit or psutil.virtual_memory().total)


def test_runs_at_once_share_the_memory(tmp_path):
    seen = str(tmp_path / "seen")
    certhier.compare(DISC, [Surveyor(seen, n) for n in range(2)], jobs=8)
    certhier.compare(DISC, Surveyor(seen))
    shares = [float(note.partition(":")[0]) / machine.total_memory() for note in notes(seen)]
    assert shares == pytest.approx([0.45, 0.45, 0.9])

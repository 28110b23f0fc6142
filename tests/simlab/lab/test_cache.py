import errno
from pathlib import Path

import pytest
import xarray as xr

import simlab
from tests.simlab.lab.toy import Toy

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def computed(monkeypatch):
    """Runs an experiment, and returns the x of each cell that had to be computed."""
    seen, compute = [], Toy.compute
    monkeypatch.setattr(Toy, "compute", lambda study, seed: seen.append(study.x) or compute(study, seed))

    def run(*xs, fresh=False, **fields):
        seen.clear()
        simlab.run({"name": "t", "study": "toy", "sweep": {"x": xs}, **fields}, fresh=fresh)
        return sorted(seen)

    return run


def test_only_what_is_missing_is_computed(computed):
    assert computed(1, 2) == [1, 2]
    stored = Path("results/t/result.nc").read_bytes()
    assert computed(1, 2) == []
    assert computed(3, 2, 0, 1) == [0, 3]
    assert computed(1, 2, y=1) == [1, 2]
    assert computed(1, 2, fresh=True) == [1, 2]
    assert Path("results/t/result.nc").read_bytes() == stored


def test_other_code_recomputes_with_the_same_seeds(computed, monkeypatch):
    computed(1)
    before = simlab.open_result("results/t")
    monkeypatch.setattr("simlab.lab.run.plan.code_version", lambda: "another")
    assert computed(1) == [1]
    xr.testing.assert_equal(simlab.open_result("results/t"), before)


@pytest.mark.parametrize(
    "damage",
    [
        lambda content, other: b"",
        lambda content, other: content[:-8],
        lambda content, other: content[:-1] + bytes([content[-1] ^ 1]),
        lambda content, other: other,
    ],
    ids=["empty", "cut short", "one bit", "another cell"],
)
def test_a_damaged_cell_is_recomputed(cli, write_toy, damage):
    file = write_toy(sweep={"x": [1, 2]})
    cli("run", file)
    before = simlab.open_result("results/toy")
    one, other = Path("results/toy/cells").iterdir()
    one.write_bytes(damage(one.read_bytes(), other.read_bytes()))
    assert "(1 computed, 1 of them damaged in the cache)" in cli("run", file)[1]
    xr.testing.assert_identical(simlab.open_result("results/toy"), before)


@pytest.mark.filterwarnings("ignore:1 of 1 cells crashed")
def test_a_crashed_cell_is_tried_again(computed):
    assert computed(1, act="raise") == computed(1, act="raise") == [1]


def test_the_content_of_a_data_file_is_in_the_key(computed):
    Path("level.txt").write_text("10")
    assert (computed(1, data="level.txt"), computed(1, data="level.txt")) == ([1], [])
    Path("level.txt").write_text("20")
    assert computed(1, data="level.txt") == [1]
    assert simlab.open_result("results/t").level == 21


@pytest.mark.parametrize("writes", [2, 4, 5, 6])
def test_a_full_disk_leaves_a_folder_that_resumes(cli, write_toy, run_toy, monkeypatch, writes):
    file, room, write = write_toy(sweep={"x": [1, 2, 3, 4]}), iter(range(writes)), Path.write_bytes

    def write_until_full(path, content):
        if next(room, None) is None:
            write(path, content[:10])
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", write_until_full)
        status, output = cli("run", file)
    assert status == 3
    assert "No space left on device\nFinished cells are kept" in output
    assert not list(Path().rglob("*.partial"))
    assert f"({max(4 - writes, 0)} computed)" in cli("run", file)[1]
    xr.testing.assert_equal(simlab.open_result("results/toy"), run_toy(sweep={"x": [1, 2, 3, 4]}))

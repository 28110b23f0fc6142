import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import analytic as an
import simlab
from simlab.lab import limits
from simlab.lab.store.record import Record, arrays_of
from simlab.lab.store.stacking import stack


def test_each_key_is_a_dimension(run_toy):
    data = run_toy(sweep={"x": np.array([3, 1, 2]), "y": {"linear": [0, 0.3], "points": 4}})
    assert data.value.dims == ("x", "y", "point")
    assert (data.x.values.tolist(), data.y.values.tolist()) == ([3, 1, 2], [0, 0.1, 0.2, 0.3])
    np.testing.assert_array_equal(data.level, data.x + data.y)
    assert np.unique(data.cell_seed).size == 12


def test_ranges(run_toy):
    data = run_toy(
        sweep={
            "x": {"log": [0.01, 100], "points": 5},
            "y": {"linear": [-0.1, 0.2], "points": 4},
            "monte_carlo.paths": {"log": [10, 100], "points": 3, "whole": True},
        }
    )
    assert data.x.values.tolist() == [0.01, 0.1, 1, 10, 100]
    assert data.y.values.tolist() == [-0.1, 0, 0.1, 0.2]
    assert data.paths[0, 0].values.tolist() == [10, 32, 100]


def test_sweeping_part_of_a_default_keeps_the_rest_and_labels_as_the_study_spells(run_toy):
    data = run_toy(sweep={"monte_carlo.scheme": ["Euler", "QE"]})
    assert data["monte_carlo.scheme"].values.tolist() == ["euler", "qe"]
    assert data.paths.values.tolist() == [123, 123]


def test_cases_set_several_fields(run_toy):
    named = run_toy(y=5, sweep={"regime": {"cases": {"calm": {"x": 1}, "wild": {"x": 2, "y": 20}}}})
    assert named.level.to_series().to_dict() == {"calm": 6, "wild": 22}
    assert named.x.values.tolist() == [1, 2]
    numbered = run_toy(y=5, sweep={"regime": {"cases": [{"x": 1}, {"x": 2, "y": 20}, {"x": 1}]}})
    np.testing.assert_array_equal(numbered.value, named.value[[0, 1, 0]])


@pytest.mark.parametrize("kind", ["random", "sobol"])
def test_a_larger_design_keeps_the_earlier_points(run_toy, kind):
    over = {"x": [2, 3], "y": {"log": [1, 1e4]}}
    small, large = (run_toy(sweep={"draw_": {kind: size, "over": over}}) for size in (5, 16))
    xr.testing.assert_equal(small, large.isel(draw_=slice(5)))
    np.testing.assert_array_equal(large.level, large.x + large.y)
    assert 2 < large.x.min() < large.x.max() < 3
    other = run_toy(sweep={"draw_": {kind: 5, "seed": 1, "over": over}})
    assert not np.isin(other.x, small.x).any()
    if kind == "sobol":  # one point in each sixteenth of the logarithmic range
        assert sorted((4 * np.log10(large.y.values)).astype(int)) == list(range(16))


def test_a_cell_depends_on_its_content_and_not_its_position(run_toy):
    alone = run_toy(x=2, y=1)
    for sweep in ({"x": [1, 2], "y": [1]}, {"y": [0, 5, 1], "x": [2.0, 7]}):
        cell = run_toy(sweep=sweep).sel(x=2, y=1).drop_vars(["x", "y"])
        xr.testing.assert_equal(cell, alone)
    assert run_toy(x=2, y=1, seed=1).cell_seed != alone.cell_seed


def test_cells_of_different_shapes_are_aligned_by_label(run_toy):
    data = run_toy(sweep={"points": [[3, 1], [2, 3, 4]]})
    assert data.point.values.tolist() == [1, 2, 3, 4]
    assert data.verdict.values.tolist() == [["pass", "", "pass", ""], ["", "pass", "pass", "pass"]]
    np.testing.assert_array_equal(data.value[0].sel(point=[3, 1]), run_toy(points=[3, 1]).value)


def test_repeated_labels_are_kept_by_position(run_toy):
    data = run_toy(sweep={"points": [[1, 1], [2]]})
    np.testing.assert_array_equal(data.point_label, [[1, 1], [2, np.nan]])


def test_variables_that_only_some_cells_have_or_that_change_dimensions():
    cells = [
        xr.Dataset({"a": (("i", "j"), [[1, 2]]), "flag": True}, {"day": np.datetime64("2020-01-01", "ns")}),
        xr.Dataset({"a": (("j", "i"), [[3], [4]])}),
    ]
    data = stack(lambda: (Record(arrays_of(cell)) for cell in cells), {"s": 2}, {"s"})
    assert data.a.values.tolist() == [[[1, 2]], [[3, 4]]]
    np.testing.assert_array_equal(data.flag, [1, np.nan])


def test_a_variable_named_like_an_axis_is_kept(run_toy):
    assert run_toy(sweep={"note": ["a", "b"]}).result_note.values.tolist() == ["a", "b"]


def test_too_large_a_result_is_refused(run_toy, monkeypatch):
    monkeypatch.setattr(limits, "RESULT_VALUES", 30)
    with pytest.raises(an.InvalidArgument, match="different point; the limit is 30"):
        run_toy(sweep={"points": [[1, 2], [3, 4]]})


def test_a_study_that_does_not_know_its_size_is_stopped_after_one_cell(monkeypatch):
    monkeypatch.setattr(limits, "RESULT_VALUES", 1000)
    with pytest.raises(an.InvalidArgument, match="at least 1,100 values; the limit is 1,000"):
        simlab.run({"study": "toy", "sweep": {"x": range(100)}})
    assert len(list(Path("results/experiment/cells").iterdir())) == 1


def test_a_cell_that_raises_is_recorded_and_the_rest_go_on(run_toy):
    with pytest.warns(UserWarning, match="1 of 3 cells crashed.*ZeroDivisionError: as asked"):
        data = run_toy(x=1, sweep={"act": ["pass", "raise", "fail"]})
    assert data.cell_status.values.tolist() == ["ok", "crashed", "ok"]
    np.testing.assert_array_equal(data.level, [1, np.nan, 1])
    assert "toy.py:" in data.cell_message[1].item()


def test_a_warning_in_a_cell_reaches_the_caller(run_toy):
    with pytest.warns(an.AccuracyWarning, match="1 of 2 cells warned.*only roughly right"):
        data = run_toy(sweep={"act": ["warn", "pass"]})
    assert data.cell_message.values.tolist() == ["AccuracyWarning: only roughly right", ""]


@pytest.mark.usefixtures("no_figures")
def test_a_result_says_how_it_was_made_and_holds_no_timing():
    data = simlab.run({"name": "t", "study": "toy", "x": 1, "sweep": {"act": ["pass", "fail"]}})
    xr.testing.assert_identical(simlab.open_result("results/t"), data)
    assert (data.attrs["format"], data.attrs["x"], "act" in data.attrs) == (1, 1, False)
    assert json.loads(data.attrs["versions"])["numpy"] == np.__version__
    spec = json.loads(data.attrs["spec"])
    assert spec["monte_carlo"]["paths"] == 123
    xr.testing.assert_identical(simlab.run(spec, out=None), data)
    timed = simlab.open_result("results/t/result.nc", timings=True)
    assert set(timed.data_vars) - set(data.data_vars) == {"solve_seconds", "cell_seconds"}
    assert "finished" in timed.attrs

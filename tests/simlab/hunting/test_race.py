"""Hunts on cases with no formula."""

import math
import threading

import dask
import numpy as np
import pandas as pd
import pytest

import analytic as an
import simlab
from analytic.errors import AccuracyError
from simlab.hunting import display, hunt, race
from simlab.hunting.references import Answer
from simlab.hunting.region import Region
from simlab.validation.engine.intervals import Intervals
from simlab.validation.guide import Case
from tests.unpriced import barrier_at_expiry, lognormal_barrier, planted, uncorrelated_barrier

BLACK = an.Model([an.DeterministicFactor(volatility=0.3)])
NEAR_TEN = {"expiry": (0.5, 1), "moneyness": (0.9, 1.1), "barrier": (0.6, 0.8), "knock": "down-and-out"}
SMALL = {"model": BLACK, "products": "barrier", "ranges": NEAR_TEN | {"fixings": 3}, "effort": 0.2}
CASE = Case(BLACK, an.Barrier(an.Future(100, 1), 100, 1, 80, [0.5, 1], knock="down-and-out"), 0.0)


def words(report):
    return " ".join(str(report).split())


def runner(error, seed=1, effort=1.0, tolerance=0.005):
    value = lognormal_barrier(*CASE) + error
    return race.Runner(CASE, Answer(value, value - tolerance, value + tolerance), seed, effort)


@pytest.fixture(scope="module")
def clean():
    return simlab.hunt(lognormal_barrier, examples=16, **SMALL)


def test_a_clean_hunt_states_the_error_that_it_would_have_seen(clean, tmp_path):
    assert (clean.verdict, clean.shares["beyond"]) == ("inconclusive", 0)
    assert 0.005 < clean.error_seen(0.5) <= clean.error_seen() < 0.1
    sentence = f"{display._rounded_up(clean.error_seen())} in every case"
    assert float(sentence.split()[0]) >= clean.error_seen()
    assert sentence in words(clean)
    clean.save(tmp_path)
    assert sentence in (tmp_path / "report.html").read_text()
    stored = pd.read_csv(tmp_path / "hunt.csv")
    assert stored.error_seen.max() == pytest.approx(clean.error_seen())
    assert (abs(stored.value - stored.reference) < stored.error_seen).all()


@pytest.mark.slow
@pytest.mark.parametrize("sign", [1, -1])
def test_an_error_of_the_stated_size_is_seen_in_every_case(clean, sign, monkeypatch):
    monkeypatch.setattr(race, "_SUSPECTS_TO_MAP", np.inf)  # so that no case is cut short by the others
    pricer = planted(lognormal_barrier, sign * clean.error_seen(), lambda model, option: True)
    assert simlab.hunt(pricer, **clean.arguments()).shares["beyond"] == 1


def test_work_goes_to_the_doubtful_cases():
    gross, slight, *right = runners = [runner(error, n) for n, error in enumerate([3, 0.015, *[0] * 6])]
    at_first = [each.spent for each in runners]
    race.race(runners, lambda done, size: None)
    assert gross.answer.score(gross.reference) > 1
    assert slight.answer.score(slight.reference) > 1
    assert not any(each.answer.score(each.reference) > 1 for each in right)
    assert gross.spent == at_first[0]
    assert slight.spent > 2 * at_first[1]
    assert sum(each.spent for each in runners) < (8 + 3) * race.WORK_PER_CASE


@pytest.mark.slow
def test_a_slab_is_found_confirmed_and_mapped():
    pricer = planted(lognormal_barrier, -0.1, lambda model, option: option.strike > 105)
    report = simlab.hunt(pricer, examples=16, **SMALL)
    assert (report.verdict, report.region) == ("fail", "moneyness over 1.05")
    assert "formula" not in words(report)
    exec(report.test, names := {"faulty": pricer})
    with pytest.raises(AssertionError, match="Verdict: fail"):
        names["test_barrier_1"]()


def test_a_map_and_a_diagnosis_go_by_the_suspects_alone(monkeypatch):
    seen = {}
    monkeypatch.setattr(hunt._Hunt, "_region", lambda *arguments: Region({}))
    monkeypatch.setattr(hunt, "simplify", lambda probe, suspect, *others: suspect)
    monkeypatch.setattr(hunt, "slice_through", lambda probe, *others: seen.update(size=probe._sought.size))
    monkeypatch.setattr(hunt, "causes", lambda book: seen.update(errors=[x.values - x.truths for x in book]))
    pricer = planted(lognormal_barrier, 1, lambda model, option: option.strike > 105)
    simlab.hunt(pricer, examples=8, tolerance=0.1, **SMALL)
    assert seen["size"] == pytest.approx(1, abs=0.1)
    assert np.ravel(seen["errors"]) == pytest.approx(1, abs=0.1)


def test_a_race_with_suspects_enough_leaves_work_for_their_map():
    def work_of_the_right_ones(suspects):
        right = [runner(0, n, effort=0.2, tolerance=1e-4) for n in range(4)]
        race.race([*right, *(runner(3, effort=0.2) for _ in range(suspects))], lambda done, size: None)
        return sum(each.spent for each in right)

    assert work_of_the_right_ones(4) < 0.7 * work_of_the_right_ones(3)


def test_cases_start_side_by_side_and_end_as_they_would_one_at_a_time(monkeypatch):
    threads, start = set(), race.Runner.__init__

    def recording(self, *arguments):
        threads.add(threading.get_ident())
        start(self, *arguments)

    def table(**settings):
        threads.clear()
        with dask.config.set(**settings):
            return simlab.hunt(lognormal_barrier, examples=6, tolerance=1, **SMALL).table()

    monkeypatch.setattr(race.Runner, "__init__", recording)
    one_at_a_time = table(scheduler="synchronous")
    assert threads == {threading.get_ident()}
    pd.testing.assert_frame_equal(table(num_workers=2), one_at_a_time, check_exact=True)
    assert threading.get_ident() not in threads


def test_a_suspect_is_not_judged_on_the_paths_that_accused_it(monkeypatch):
    seeds, start = [], Intervals.__init__

    def recording(self, group, monte_carlo):
        seeds.append(monte_carlo.seed)
        start(self, group, monte_carlo)

    monkeypatch.setattr(Intervals, "__init__", recording)
    simlab.hunt(lognormal_barrier, examples=4, seed=7, tolerance=1, **SMALL)
    assert len(set(seeds) - {7}) == len(seeds) == 4


def test_a_race_passes_once_every_interval_is_within_the_tolerance():
    report = simlab.hunt(lognormal_barrier, examples=8, tolerance=0.1, **SMALL)
    assert (report.verdict, report.shares["within"]) == ("pass", 1)


def test_a_late_failure_of_the_simulation_voids_what_came_before(monkeypatch):
    entrant = runner(0)

    def failing(*arguments):
        raise AccuracyError("a path is NaN")

    monkeypatch.setattr(Intervals, "advance", failing)
    found = race.run_alone(entrant, None)
    assert (found.trouble, found.is_rough, found.width) == ("a path is NaN", True, math.inf)


@pytest.mark.parametrize(("factors", "examples"), [(1, 250), ("deterministic", 2000)])
def test_barriers_that_are_hit_today_do_not_pass_for_a_quick_formula(monkeypatch, factors, examples):
    def screen(probe, count, random):
        raise LookupError(count)

    monkeypatch.setattr(hunt, "screen", screen)
    with pytest.raises(LookupError, match=f"^{examples}$"):
        simlab.hunt(an.price, factors, products="barrier", ranges={"watching": "continuous"})


def first(model):
    return model.factors[0]


HESTON = {"kappa": (0.1, 10)}
PLANTED = {
    "a hard corner of barriers": (
        planted(barrier_at_expiry, 0.05, lambda m, o: o.expiry > 1 and first(m).sigma > 1.7),
        {"products": "barrier", "ranges": HESTON | {"fixings": 1}},
        lambda cases: (cases.expiry > 1) & (cases.sigma > 1.7),
    ),
    "a slab of dated barriers": (
        planted(lognormal_barrier, -0.05, lambda m, o: first(m).volatility > 0.85),
        {"products": "barrier", "factors": "deterministic", "ranges": {"expiry": (0.05, 3)}},
        lambda cases: cases.volatility > 0.85,
    ),
    "a corner of watched barriers": (
        planted(uncorrelated_barrier, 0.05, lambda m, o: first(m).v0 > 0.16 and o.strike > 125),
        {"products": "barrier", "ranges": HESTON | {"rho": 0, "watching": "continuous"}},
        lambda cases: (cases.v0 > 0.16) & (cases.moneyness > 1.25),
    ),
    "a corner of Asians": (
        planted(an.price, -0.05, lambda m, o: first(m).rho < -0.5 and o.expiry > 0.5),
        {"products": "asian", "ranges": {"average": "arithmetic"}},
        lambda cases: (cases.rho < -0.5) & (cases.expiry > 0.5),
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", PLANTED)
def test_five_cents_in_a_twentieth_of_the_ranges_are_found_and_mapped(name):
    pricer, options, is_inside = PLANTED[name]
    report = simlab.hunt(pricer, **options)
    assert report.verdict == "fail"
    (search,) = report.searches
    places = np.random.default_rng(0).random((4000, len(search.space.free)))
    points = [search.space.point(row) for row in places]
    truly, mapped = is_inside(pd.DataFrame(points)), np.array([*map(search.findings[0].region.holds, points)])
    assert truly.mean() < 0.075
    assert (truly & mapped).sum() > 0.6 * (truly | mapped).sum(), report.region

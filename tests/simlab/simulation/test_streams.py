import numpy as np
import pytest
from scipy import special, stats

from simlab.simulation import streams
from simlab.simulation.tile import LANES, NORMAL, UPPER_TAIL


def seeded(first_path=0, seed=1, stream=0, factor=0, antithetic=False):
    tiles = np.zeros((1, streams.GENERATORS_SIZE), np.uint64)
    streams.seed_generators(tiles, streams.stream_key(seed, stream, factor), first_path, antithetic)
    return tiles[0]


def draws(generators, count, row=NORMAL):
    noise, drawn = streams.Normals.empty(), np.empty((count, LANES))
    for values in drawn:
        streams.draw_noise(generators, noise, 1)
        values[:] = noise.rows[row : row + LANES]
    return drawn


@pytest.fixture(scope="module")
def normals():
    return draws(seeded(), 20_000)


@pytest.mark.parametrize("lane", [0, 7, LANES - 1])
def test_each_lane_is_numpys_sfc64(lane):
    generators, theirs = seeded(), np.random.SFC64()
    words = np.array([*generators[lane : 3 * LANES : LANES], generators[4 * LANES] + 1], np.uint64)
    theirs.state = {**theirs.state, "state": {"state": words}}
    expected = ((theirs.random_raw(1000) >> 32) + 0.5) / 2**32
    np.testing.assert_array_equal(1 - draws(generators, 1000, UPPER_TAIL)[:, lane], expected)


def test_normals_are_quantiles_of_the_uniforms(normals):
    np.testing.assert_allclose(normals[:2000], -special.ndtri(draws(seeded(), 2000, UPPER_TAIL)), atol=1e-7)


@pytest.mark.parametrize(("power", "mean", "variance"), [(1, 0, 1), (2, 1, 2), (3, 0, 15), (4, 3, 96)])
def test_moments(normals, power, mean, variance):
    error = np.sqrt(variance / normals.size)
    assert error < 0.005
    assert abs((normals**power).mean() - mean) < 4 * error


@pytest.mark.parametrize("level", [-4, -3.1, -2, 2, 3.1, 4])
def test_tails(normals, level):
    expected = normals.size * special.ndtr(-abs(level))
    assert expected > 150
    assert abs((normals / level > 1).sum() - expected) < 4 * np.sqrt(expected)


def test_lanes_are_uncorrelated(normals):
    pairs = np.corrcoef(normals.T)[np.triu_indices(LANES, 1)] * np.sqrt(len(normals))
    assert np.abs(pairs).max() < 5.5
    assert stats.kstest(pairs, "norm").pvalue > 1e-4


def assert_independent(first, second):
    error = 1 / np.sqrt(first.size)
    assert error < 1.5e-3
    for power in (1, 2):
        assert abs(np.corrcoef(first.ravel() ** power, second.ravel() ** power)[0, 1]) < 4 * error


@pytest.mark.parametrize("change", [{"first_path": 2**16}, {"seed": 2}, {"stream": 1}, {"factor": 1}])
def test_blocks_seeds_streams_and_factors_are_independent(normals, change):
    assert_independent(normals[:4000], draws(seeded(**change), 4000))


def test_successive_draws_are_independent(normals):
    assert_independent(normals[1:], normals[:-1])


def test_first_draws_of_neighbouring_paths_are_independent_normals():
    first = np.concatenate([draws(seeded(tile * LANES), 1)[0] for tile in range(2000)])
    assert_independent(first[1:], first[:-1])
    assert stats.kstest(first, "norm").pvalue > 1e-4


def test_antithetic_paths_mirror_each_other():
    mirrored = draws(seeded(antithetic=True), 500)
    np.testing.assert_array_equal(mirrored[:, ::2], -mirrored[:, 1::2])

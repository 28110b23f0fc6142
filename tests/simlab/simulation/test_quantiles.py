"""The tables of quantiles, and the Sobol points that may feed them."""

import numpy as np
import pytest
from scipy import stats

from simlab.simulation import quantiles
from simlab.simulation.noise import Noise, Run
from simlab.simulation.tile import LANES

LAWS = {
    "normal": (quantiles.normal_table, stats.norm()),
    "exponential": (quantiles.exponential_table, stats.expon()),
    **{
        f"chi-square {d}": (lambda d=d: quantiles.chi_square_table(d), stats.chi2(d))
        for d in (0.02, 1.02, 40)
    },
}


def inverted(table, digits):
    draws, tiles = np.empty(digits.size), digits.astype(np.uint32).reshape(-1, LANES)
    for tile, row in zip(tiles, draws.reshape(-1, LANES), strict=True):
        quantiles.locate(tile, row)
        quantiles.evaluate(table, tile, row)
    return draws


@pytest.mark.parametrize("name", LAWS)
def test_a_table_gives_the_quantiles_out_to_the_last_uniform(name):
    table, law = LAWS[name]
    lower = np.geomspace(1, 2**31, 40 * LANES).astype(np.int64) - 1
    found = inverted(table(), np.concatenate([lower, 2**32 - 1 - lower]))
    tails = (lower + 0.5) / 2**32
    np.testing.assert_allclose(found, np.concatenate([law.ppf(tails), law.isf(tails)]), rtol=0, atol=2e-6)


@pytest.mark.parametrize("name", LAWS)
def test_a_tables_errors_cancel_in_the_mean(name):
    table, law = LAWS[name]
    digits = np.arange(2**15, 2**32, 2**16)
    assert abs(np.mean(inverted(table(), digits) - law.ppf((digits + 0.5) / 2**32))) < 1e-9


def uniforms(net, nets, rows):
    return Noise(Run(range(net * nets), net=net), 0, False).draw(quantiles.uniform_table(), 0, rows)


def test_a_net_has_one_point_in_each_cell():
    points = uniforms(1024, 3, rows=20).reshape(20, 3, 1024)
    assert (np.sort((points * 1024).astype(int)) == np.arange(1024)).all()
    cells = (points[0] * 32).astype(int) * 32 + (points[1] * 32).astype(int)
    assert (np.sort(cells) == np.arange(1024)).all()


def test_each_point_of_a_net_is_uniform_and_nets_are_independent():
    points = uniforms(256, 4000, rows=4).reshape(4, 4000, 256)[:, :, [0, 1, 255]]
    assert (
        min(stats.kstest(row, "uniform").pvalue for row in points.transpose(0, 2, 1).reshape(12, -1)) > 1e-4
    )
    successive = np.corrcoef(np.concatenate([points[:, 1:, 0], points[:, :-1, 0]]))
    assert np.abs(successive - np.eye(8)).max() < 4 / np.sqrt(4000)

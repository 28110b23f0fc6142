"""The plane through a failure that its map shows."""

import numpy as np

from analytic.arrays import Floats
from simlab.hunting.axes import Range
from simlab.hunting.probe import Probe, Trial
from simlab.hunting.region import Region
from simlab.hunting.space import Space


def telling_axes(space: Space, region: Region | None) -> list[str]:
    """The two numeric inputs that bound the region most."""
    conditions = region.conditions if region else {}
    by_interest = dict.fromkeys([*conditions, "expiry", "moneyness", "strike", *space.free])
    numeric = [name for name in by_interest if isinstance(space.axes.get(name), Range)]

    def dullness(name: str) -> tuple[bool, bool]:
        """A fixed input shows nothing. One that the region pins to a value shows less than its others."""
        is_pinned = name in conditions and len(set(conditions[name].values)) == 1
        return name not in space.free, is_pinned and len(conditions) > 2

    return sorted(numeric, key=dullness)[:2]


def slice_through(probe: Probe, centre: Trial, region: Region, points: int) -> Floats | None:
    """Shades by the second and the first of the `telling_axes`, with the rest held. NaN if unknown."""
    axes, places = probe.space.axes, [(n + 0.5) / points for n in range(points)]
    across, up = telling_axes(probe.space, region)
    scores = np.full((points, points), np.nan)
    with probe.stage("drawing the map", scores.size):
        for row, column in np.ndindex(scores.shape):
            moves = {across: axes[across].at(places[column]), up: axes[up].at(places[row])}
            if (trial := probe(centre.point | moves)) and (trial.is_telling or not trial.is_simulated):
                scores[row, column] = trial.shade
        return scores
    return None

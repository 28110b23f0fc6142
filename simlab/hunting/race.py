"""Cases with no formula race: each gets a little simulation, and the doubtful ones get more.

A runner has the validator's own interval around its true price, and leaves once that settles its answer. The
rest share a pool of work in proportion to the error that each may still hide, which for errors that fall as
the root of the work makes their sum least. As in the racing of Maron and Moore (1994), no work goes to a case
that is decided. This makes suspects, and never a verdict: those are judged again, on other paths.
"""

import heapq
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from analytic.errors import AccuracyError, InvalidArgument
from analytic.rates import RateCurve
from simlab.hunting.references import Answer, Reference
from simlab.simulation.settings import MonteCarlo
from simlab.validation.engine import reference as engine
from simlab.validation.engine.judge import within_bounds
from simlab.validation.engine.settings import SCHEME
from simlab.validation.guide import Case
from simlab.validation.subjects.prices import book_references

RISK = 0.01  # that a runner's interval misses its true price
WORK_PER_CASE = 5e7  # in the mean, at an effort of 1: a quarter of a second
_MOST_SHARES, _MOST_SHARES_IF_LEANING = 3, 12  # of that, for one case
_LEANING_WEIGHT, _LEANING_DEVIATIONS = 8, 2.0
_SUSPECTS_TO_MAP, _SHARE_BEFORE_A_MAP = 4, 0.45  # with so many, the rest of the pool is left for their map
_CLEAR_GAP = 1.5  # times its slack, until which a suspect runs on
_STAGE_WORK = 2e6  # as long as a stage takes besides its paths
_FIRST_PATHS, _FIRST_MARGIN = 4096, 2e-4  # the margin is a share of the underlying's price
_FIRST_STAGE_BUDGET = 1e8  # however small the effort, since a case with no paths would tell nothing
_NARROWING = 2.5  # of an interval, that one stage aims for
_DEVIATIONS = 2.5  # at which an estimate alone is taken to point somewhere
_USUAL_WIDTH = 20  # standard errors. An interval that is wider seldom narrows in proportion to the work
_UNSEEN_SHARE = 0.25  # of an error that is being mapped: what an estimate's bias and tails may be taken for


class Sought(NamedTuple):
    """The error that a map looks for. Each case runs alone, until it shows an error or one less than `size`.

    Its noise alone decides that, though bias and tails may not yet be bounded.
    """

    size: float
    most_shares: float = math.inf  # of work, after which the stage is cut short


class Runner:
    def __init__(self, case: Case, answer: Answer, seed: int, effort: float) -> None:
        self.answer, self.share = answer, effort * WORK_PER_CASE
        self.spent, self.trouble = 0.0, ""
        self.is_stuck = False  # whether no further stage can be had
        self.is_refused = False  # whether the simulation raised an error, as it does for illegal parameters
        self._price, self._std_error, self._lower, self._upper = math.nan, math.inf, -math.inf, math.inf
        self._first_margin = max(answer.tolerance, _FIRST_MARGIN * abs(case.product.futures[0].price))
        self._margin, self._stages = self._first_margin, 0
        monte_carlo = MonteCarlo(paths=_FIRST_PATHS, scheme=SCHEME, seed=seed)
        try:
            book = [(case.product, RateCurve.of(case.rate))]
            ((_, source),) = book_references(case.model, book, monte_carlo)
        except (InvalidArgument, AccuracyError) as error:
            self._give_up(str(error))
            return
        self._source: engine.Reference = source
        self._stage(max(_MOST_SHARES * self.share, _FIRST_STAGE_BUDGET))
        if self.is_stuck and not self.trouble:
            self.trouble = "even its first paths need more work than a case may have; raise the effort"

    @property
    def reference(self) -> Reference:
        slack = self._upper - self._price if self.answer.value > self._price else self._price - self._lower
        return Reference(
            self._price,
            math.inf if self.trouble else slack,
            is_rough=not self.answer.is_settled_between(self._lower, self._upper),
            width=self._upper - self._lower,
            is_simulated=True,
            trouble=self.trouble,
        )

    @property
    def doubt(self) -> float:
        """Its claim on the pool."""
        hidden = min(self._half_width, _USUAL_WIDTH * self._std_error + self._first_margin)
        return (self._gap + hidden) * (_LEANING_WEIGHT if self._is_leaning else 1)

    def is_done(self, sought: Sought | None = None) -> bool:
        found = self.found(sought)
        if self.answer.score(found) > 1:
            return self.is_stuck or sought is not None or self._gap >= _CLEAR_GAP * found.slack
        return self.is_stuck or found.shows_less or not found.is_rough

    def found(self, sought: Sought | None) -> Reference:
        reference = self.reference
        if sought is None:
            return reference
        noise = _DEVIATIONS * self._std_error
        # A standard error that is still so large comes from few paths, and is itself unsure.
        guess = 2 * noise if noise > sought.size else noise + _UNSEEN_SHARE * sought.size
        return reference._replace(
            slack=min(reference.slack, guess), shows_less=self._gap + noise < sought.size
        )

    def advance(self, most_shares: float) -> None:
        """One stage, towards a narrower interval, but none narrower than would settle the answer."""
        to_edge = min(abs(self._price - self.answer.least), abs(self._price - self.answer.greatest))
        hidden = min(self._half_width, _USUAL_WIDTH * self._std_error + self._margin)
        self._margin = hidden / _NARROWING
        if not self.answer.is_settled_between(self._lower, self._upper):
            self._margin = max(self._margin, min(to_edge, hidden) / 2)
        self._stage(most_shares * self.share - self._stages * _STAGE_WORK)

    @property
    def is_suspect(self) -> bool:
        return self.answer.score(self.reference) > 1

    @property
    def most_shares(self) -> float:
        return _MOST_SHARES_IF_LEANING if self._is_leaning else _MOST_SHARES

    @property
    def _gap(self) -> float:
        return abs(self.answer.value - self._price)

    @property
    def _half_width(self) -> float:
        return (self._upper - self._lower) / 2

    @property
    def _is_leaning(self) -> bool:
        """Whether the estimate says that the answer is wrong, whatever the interval allows."""
        return self._gap - _LEANING_DEVIATIONS * self._std_error > self.answer.allowed(self._price)

    def _stage(self, budget: float) -> None:
        source = self._source
        try:
            news = source.advance(np.array([self._margin]), RISK, budget)
        except (InvalidArgument, AccuracyError) as error:
            self._give_up(str(error))
            return
        if news is None:
            self.is_stuck = True
            return
        news = within_bounds(news, source.floor, source.ceiling)
        self._price, self._std_error = news.estimate.item(), news.std_error.item()
        self._lower, self._upper = news.lower.item(), news.upper.item()
        self._stages += 1
        self.spent = source.spent.total + self._stages * _STAGE_WORK

    def _give_up(self, trouble: str) -> None:
        """What earlier paths showed is void, since the case may have no price at all."""
        self.trouble, self.is_stuck, self.is_refused = trouble, True, True
        self._price, self._std_error, self._lower, self._upper = math.nan, math.inf, -math.inf, math.inf


def race(runners: Sequence[Runner], show: Callable[[float, float], None]) -> None:
    """Until all are done or the pool is spent. The runner with the least work for its doubt goes next."""
    pool, spent = sum(each.share for each in runners), sum(each.spent for each in runners)
    queue: list[tuple[float, int]] = []

    def enter(number: int) -> None:
        if not (runner := runners[number]).is_done():
            heapq.heappush(queue, (runner.spent / runner.doubt, number))

    def is_spent() -> bool:
        if spent < _SHARE_BEFORE_A_MAP * pool:
            return False
        return spent >= pool or sum(each.is_suspect for each in runners) >= _SUSPECTS_TO_MAP

    for number in range(len(runners)):
        enter(number)
    while queue and not is_spent():
        show(spent, pool)
        _, number = heapq.heappop(queue)
        runner = runners[number]
        before = runner.spent
        runner.advance(runner.most_shares)
        spent += runner.spent - before
        enter(number)


def run_alone(runner: Runner, sought: Sought | None) -> Reference:
    while not runner.is_done(sought):
        runner.advance(1)
    return runner.found(sought)

"""The mistakes that explain a book's errors.

With e the prices less the truth, and c(x) the change that a mistake of size x makes to them by formula, the
misfit is the least |e - c(x)| / |e|, in root mean square. The mistake explains 1 less that, of the error.
Mistakes are tried by quick formulas on one product, and those that are left on a few. Only the best are
fitted again by the default formulas, and measured on the whole book.

Where there is no formula c(x) is simulated, on few paths and then on more. Its noise is allowed for.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.linalg import norm

from analytic.arrays import Floats
from simlab.validation.diagnosis.mistake import Mistake
from simlab.validation.diagnosis.mistakes import mistakes
from simlab.validation.diagnosis.repricing import CLOSE, ROUGH, Change, Repricing, sharper_truths
from simlab.validation.diagnosis.units import fitting_units
from simlab.validation.guide import Case, close_prices, has_exact_formula, quick_prices

_ROUNDS = (1, 3, 12)  # products in each
_HOPELESS = 0.35  # a misfit that ends a mistake's trial
_CLOSE = 0.03  # the most misfit that is left unexplained, beyond the noise in the prices and the truth
_ROUGH = 0.12  # or this much, if mending the mistake would bring every price within its tolerance
_LUCK = 1e-3  # the chance that a mistake fits errors of another cause so well, were they independent
_ALIKE = 1e-3  # a misfit so small that no book of real prices could show it
_ITERATIONS = 12
_DEVIATIONS = 2.5  # of a simulated change, that may be noise
_MOST_BLUR = 0.5
_ERRORS_IN_NOISE = 6  # the standard errors in the half-width of a truth's interval, as a rule
_SHARP_TRUTHS, _WORK_FOR_TRUTHS = 0.1, 4e8  # a share of the errors' root mean square, and a second or two
_FEWEST_TO_REPRICE = 2  # wrong prices. One alone would fit anything


@dataclass(frozen=True)
class Cause:
    """A likely cause of a failure. It prints as a sentence."""

    name: str
    description: str
    explained: float
    """The share of the error's root mean square."""
    alike: tuple[str, ...] = ()
    """The names of the other causes, which this book cannot tell from this one."""
    subject: str = "prices"

    def __str__(self) -> str:
        share = math.floor(1000 * self.explained + 0.1) / 10
        doubt = f" This book cannot tell that from: {', '.join(self.alike)}." if self.alike else ""
        return f"The {self.subject} fit {self.description}, which explains {share:g}% of the error.{doubt}"

    __repr__ = __str__


class Entry(NamedTuple):
    """A product of the book. The arrays are by strike."""

    case: Case
    values: Floats
    truths: Floats
    noise: Floats  # how far either may be off for no fault: by rounding, or in simulation
    tolerances: Floats


class _Fit(NamedTuple):
    mistake: Mistake
    size: float
    misfit: float
    blur: float = 0.0  # the misfit that the noise of a simulation would leave, were the mistake the cause


def diagnose(data: xr.Dataset, arguments: Mapping[str, Any]) -> list[Cause]:
    """From a report's dataset and arguments. Only the failure of a pricer has causes."""
    if "greek" not in data.coords or "products" not in arguments:
        return _in_prices(data, arguments)
    count = len(arguments["products"])
    cases = list(map(Case, *(_for_each(arguments[name], count) for name in ("model", "products", "rate"))))
    in_units = [
        Cause(fit.greek, fit.phrase, fit.explained, subject=f"{fit.greek}s")
        for fit in fitting_units(data, cases, _rounding)
    ]
    return _in_prices(data.isel(check=data.greek.values == "price"), arguments) + in_units


def _in_prices(data: xr.Dataset, arguments: Mapping[str, Any]) -> list[Cause]:
    is_wrong = (data.verdict == "fail").values & np.isfinite(data.value.values)
    if "products" not in arguments or not is_wrong.any():
        return []
    products, prices = arguments["products"], functools.cache(close_prices)
    tolerances = np.fmin(-data.tolerance_lower.values, data.tolerance_upper.values)
    rounding, book, is_failing = _rounding(data.value.values), [], []
    models, rates = (_for_each(arguments[name], len(products)) for name in ("model", "rate"))
    owners, columns = (
        data["product"].values,
        [data[x].values for x in ("value", "estimate", "lower", "upper")],
    )
    for number, case in enumerate(map(Case, models, products, rates)):
        rows = owners == number
        values, estimate, lower, upper = (column[rows] for column in columns)
        if values.size == case.product.strikes.size and np.isfinite(values).any():
            is_sure = has_exact_formula(case) & (abs(prices(case) - prices(case).clip(lower, upper)) < 1e-6)
            noise = rounding + np.where(is_sure, 0, (upper - lower) / 2)
            book.append(
                Entry(case, values, np.where(is_sure, prices(case), estimate), noise, tolerances[rows])
            )
            is_failing.append(is_wrong[rows].any())
    # Mistakes are dear to try on a product with no formula, so it is used only if no other fails.
    has_formula = np.array([np.isfinite(prices(entry.case)).all() for entry in book], bool)
    if (has_formula & np.array(is_failing, bool)).any():
        book = [entry for entry, is_kept in zip(book, has_formula, strict=True) if is_kept]
    return causes(book, prices)


def causes(book: Sequence[Entry], prices: Callable[[Case], Floats] = close_prices) -> list[Cause]:
    """The best cause that fits, and any that fit as well."""
    book = sorted(book, key=lambda entry: -np.nansum((entry.values - entry.truths) ** 2))
    if not book or not _Book(book, prices).errors.any():
        return []
    is_repriced = _needs_repricing(book, prices)
    if is_repriced:
        book = _sharpened(_evenly(book, min(len(book), _ROUNDS[-1])))
    whole = _Book(book, prices, Repricing(CLOSE.for_book(len(book))) if is_repriced else None)
    roughly = _Book(book, functools.cache(quick_prices), Repricing(ROUGH) if is_repriced else None)
    models = list(dict.fromkeys(entry.case.model for entry in book))
    fits = [_Fit(each, each.sizes.first if each.sizes else 0.0, 0.0) for each in mistakes(models)]
    for count in dict.fromkeys(min(count, len(book)) for count in _ROUNDS):
        sample = roughly.sample(count)
        fits = [fit for fit in map(sample.fitted, fits) if fit.misfit < _HOPELESS + fit.blur]
    finalists = _as_good_as_best(fits, leeway=3)
    if is_repriced:  # the work may run out, so the likeliest go first
        order = sorted(finalists, key=lambda fit: (bool(fit.mistake.sizes), fit.misfit))
        refitted = {fit.mistake: whole.fitted(fit) for fit in order}
        fits = [refitted[fit.mistake] for fit in finalists]
    else:
        fits = [whole.measured(whole.sample(count).fitted(fit)) for fit in finalists]
    fits = _as_good_as_best([fit for fit in fits if whole.is_explained_by(fit)], leeway=2)
    # A mistake with no size to fit is the simpler account, unless it fits worse.
    good = 1.5 * min((fit.misfit for fit in fits), default=0) + 1e-6
    named: dict[str, _Fit] = {}

    def rank(fit: _Fit) -> tuple[float, bool, bool]:
        return max(_least_misfit(fit), good), bool(fit.mistake.sizes), fit.misfit > good

    for fit in sorted(fits, key=rank):
        named.setdefault(fit.mistake.name, fit)
    return [
        Cause(name, fit.mistake.describe(fit.size), 1 - fit.misfit, tuple(n for n in named if n != name))
        for name, fit in named.items()
    ]


def _least_misfit(fit: _Fit) -> float:
    """A fitted size takes up some of a simulation's noise, and a mistake with none must not lose by that."""
    return fit.misfit if fit.mistake.sizes else fit.misfit - fit.blur / 2


def _needs_repricing(book: Sequence[Entry], prices: Callable[[Case], Floats]) -> bool:
    wrong = sum(np.count_nonzero(abs(entry.values - entry.truths) > entry.noise) for entry in book)
    held = (entry.case for entry in book if not entry.case.product.early_exercise)
    return bool(wrong >= _FEWEST_TO_REPRICE) and not all(np.isfinite(prices(case)).all() for case in held)


def _sharpened(book: Sequence[Entry]) -> list[Entry]:
    errors = np.concatenate([entry.values - entry.truths for entry in book])
    aim = _SHARP_TRUTHS * math.sqrt(np.nanmean(errors**2))
    sharpened = []
    for entry in book:
        is_rough = (entry.noise > aim).any()
        found = sharper_truths(entry.case, aim, _WORK_FOR_TRUTHS / len(book)) if is_rough else None
        if found is None:
            sharpened.append(entry)
            continue
        noise = found.half_width + _rounding(entry.values)
        truths = np.where(noise < entry.noise, found.estimate, entry.truths)
        sharpened.append(entry._replace(truths=truths, noise=np.minimum(noise, entry.noise)))
    return sharpened


def _evenly(entries: Sequence[Entry], count: int) -> list[Entry]:
    return [entries[n * len(entries) // count] for n in range(count)]


def _for_each(argument: Any, count: int) -> list[Any]:
    return argument if isinstance(argument, list) else [argument] * count


def _as_good_as_best(fits: list[_Fit], leeway: float) -> list[_Fit]:
    best = min((fit.misfit for fit in fits), default=0)
    return [fit for fit in fits if fit.misfit <= max(leeway * best, _ALIKE) + fit.blur]


def _rounding(values: Floats) -> float:
    """Half the last decimal place, if the prices stop short."""
    numbers = values[np.isfinite(values) & (abs(values) < 1e9)]
    places = (n for n in range(2, 9) if np.allclose(numbers, numbers.round(n), rtol=1e-14, atol=0))
    return 0.5 * 10.0 ** -next(places, 9)


class _Book:
    """The entries, with the largest errors first."""

    def __init__(
        self, entries: Sequence[Entry], prices: Callable[[Case], Floats], repricing: Repricing | None = None
    ) -> None:
        self._entries, self._prices, self._repricing = entries, prices, repricing
        errors = np.concatenate([entry.values - entry.truths for entry in entries])
        self._known = np.isfinite(errors)
        self.errors = errors[self._known]
        self._noise = np.concatenate([entry.noise for entry in entries])[self._known]
        self._tolerances = np.concatenate([entry.tolerances for entry in entries])[self._known]

    def sample(self, count: int) -> "_Book":
        return _Book(_evenly(self._entries, count), self._prices, self._repricing)

    def measured(self, fit: _Fit) -> _Fit:
        return self._judged(fit.mistake, fit.size, self._changes(fit.mistake, fit.size))

    def fitted(self, fit: _Fit) -> _Fit:
        """By Gauss-Newton on secants, from the size that `fit` has."""
        if not (sizes := fit.mistake.sizes):
            return self.measured(fit)
        best, size = fit._replace(misfit=np.inf), fit.size
        last_size, last_changes = 0.0, np.zeros_like(self.errors)
        for _ in range(_ITERATIONS):
            changes = (found := self._changes(fit.mistake, size)).mean
            if not np.isfinite(changes).all():
                size = (size + last_size) / 2
                continue
            judged = self._judged(fit.mistake, size, found)
            if (misfit := judged.misfit) < best.misfit:
                best = judged
            if norm(secant := changes - last_changes) < 1e-12 * norm(self.errors):
                break
            reach = secant @ (self.errors - changes) / (secant @ secant)
            hope = self._misfit(changes + reach * secant)
            if misfit < 1e-7 or (last_size and misfit < 1.02 * hope + judged.blur / _DEVIATIONS**2):
                break
            next_size = float(np.clip(size + reach * (size - last_size), -sizes.largest, sizes.largest))
            last_size, last_changes, size = size, changes, next_size
        return best

    def is_explained_by(self, fit: _Fit) -> bool:
        changes = self._changes(fit.mistake, fit.size)
        noise = self._noise + _DEVIATIONS * changes.std_error
        left = np.maximum(abs(self.errors - changes.mean) - noise, 0)
        # A price that is right tells little, since most mistakes leave a worthless option as it is.
        fitted_sizes = 1 if fit.mistake.sizes else 0
        spare = np.count_nonzero(abs(self.errors) > self._noise) - fitted_sizes
        is_luck = spare < 1 or max(fit.misfit, fit.blur / _DEVIATIONS) ** spare > _LUCK
        would_pass = fit.misfit <= _ROUGH and (left <= self._tolerances).all()
        return not is_luck and bool(would_pass or norm(left) <= _CLOSE * norm(self.errors))

    def _misfit(self, changes: Floats) -> float:
        misfit = float(norm(self.errors - changes) / norm(self.errors))
        return misfit if math.isfinite(misfit) else math.inf

    def _judged(self, mistake: Mistake, size: float, changes: Change) -> _Fit:
        noise = 0.0
        if self._repricing is not None:
            noise = math.hypot(norm(np.nan_to_num(changes.std_error)), norm(self._noise) / _ERRORS_IN_NOISE)
        # A change that is all noise must not stay in the running for that.
        blur = min(_DEVIATIONS * noise / float(norm(self.errors)), _MOST_BLUR)
        return _Fit(mistake, size, self._misfit(changes.mean), blur)

    def _changes(self, mistake: Mistake, size: float) -> Change:
        """NaN if the mistake leads to no valid case, or to one that cannot be priced."""
        try:
            made = [mistake.make(entry.case, size) for entry in self._entries]
        except (ValueError, ArithmeticError):
            return Change(*np.full((2, self.errors.size), np.nan))
        found = self._truths_of([case for case, _, _ in made])
        changes = [
            [scale * truths + offset - entry.truths, abs(scale) * std_error]
            for entry, (_, scale, offset), (truths, std_error) in zip(self._entries, made, found, strict=True)
        ]
        return Change(*np.concatenate(changes, axis=1)[:, self._known])

    def _truths_of(self, cases: Sequence[Case]) -> list[tuple[Floats, Floats]]:
        """Of a case in place of each entry's, with their standard errors."""
        pairs = list(zip(self._entries, cases, strict=True))
        by_formula = [self._by_formula(entry, case) for entry, case in pairs]
        lacking = [
            (x.case, case) for (x, case), found in zip(pairs, by_formula, strict=True) if found is None
        ]
        repriced = iter(self._repricing.changes(lacking) if self._repricing else ())
        truths = []
        for entry, found in zip(self._entries, by_formula, strict=True):
            if found is None:
                change = next(repriced)
                truths.append((entry.truths + change.mean, change.std_error))
            else:
                truths.append((found, np.zeros_like(entry.truths)))
        return truths

    def _by_formula(self, entry: Entry, case: Case) -> Floats | None:
        """None if it must be repriced. An approximation's error cancels, unless one of the cases has none."""
        if case == entry.case:
            return entry.truths
        has_formula = np.isfinite(self._prices(entry.case)).all()
        is_exact = has_exact_formula(case) and np.isfinite(self._prices(case)).all()
        if is_exact and not (has_formula and has_exact_formula(entry.case)):
            return self._prices(case)
        if has_formula or self._repricing is None:
            return entry.truths + (self._prices(case) - self._prices(entry.case))
        return None

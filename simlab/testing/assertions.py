"""Verdicts as assertions."""

from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from analytic import checks
from analytic.errors import InvalidArgument
from analytic.products import Product
from analytic.rates import Rate
from simlab.hunting.hunt import hunt
from simlab.hunting.report import HuntReport
from simlab.validation.report.report import Report
from simlab.validation.subjects.models import Models
from simlab.validation.subjects.prices import Pricer, validate

AnyReport = TypeVar("AnyReport", Report, HuntReport)


def assert_valid(
    pricer: Pricer,
    model: Models,
    products: Product | Iterable[Product],
    rate: Rate | Sequence[Rate] = 0.0,
    *,
    allow_inconclusive: bool = False,
    **options: Any,
) -> Report:
    """Raise `AssertionError` unless `simlab.validate`, which takes the `options`, passes the pricer.

    One failure settles that, so `stop_at_failure` is on by default.
    """
    __tracebackhide__ = True
    options.setdefault("stop_at_failure", True)
    report = validate(pricer, model, products, rate, **options)
    return assert_passed(report, allow_inconclusive=allow_inconclusive)


def assert_survives_hunt(pricer: Pricer, *, allow_inconclusive: bool = False, **options: Any) -> HuntReport:
    """Raise `AssertionError` unless `simlab.hunt`, which takes the `options`, passes the pricer."""
    __tracebackhide__ = True
    return assert_passed(hunt(pricer, **options), allow_inconclusive=allow_inconclusive)


def assert_passed(report: AnyReport, *, allow_inconclusive: bool = False) -> AnyReport:
    """The message has the table of checks, and the arguments that replay the run."""
    __tracebackhide__ = True
    checks.instance("report", report, Report, HuntReport)
    verdict = report.verdict
    if verdict == "fail" or (verdict == "inconclusive" and not allow_inconclusive):
        raise AssertionError(f"{report}\n{_replay(report)}")
    return report


def _replay(report: Report | HuntReport) -> str:
    try:
        arguments = "".join(f"\n    {name}={value!r}," for name, value in report.arguments().items())
    except InvalidArgument as error:
        return f"It cannot be replayed from the report: {error}"
    return f"To replay, use these arguments:{arguments}"

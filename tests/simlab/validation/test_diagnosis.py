from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import analytic as an
import simlab
from tests import planted
from tests.planted import causes_of, on_factors, on_future, on_price, on_product, timed

MODEL = an.Model([an.StochasticFactor(kappa=1.2, theta=0.12, sigma=0.5, rho=-0.5, v0=0.08, damping=0.4)])
NEAR, FAR = an.Future(100, 0.6), an.Future(97, 1.1)
BOOK = [an.European(NEAR, [80, 100, 120], 0.5), an.European(FAR, [75, 95, 125], 1, "put")]
a_day_short = on_product(lambda option, rate: timed(option, option.expiry - 1 / 365))


def names(causes):
    return [cause.name for cause in causes]


def test_a_failing_report_gives_the_cause_in_every_form(tmp_path):
    report = simlab.validate(a_day_short, MODEL, BOOK, 0.05, stop_at_failure=True)
    before = report.dataset.copy(deep=True)
    sentence = "The prices fit an expiry shorter by 1.0 day, which explains 100% of the error."
    assert list(map(str, report.diagnose())) == [sentence]
    report.save(tmp_path)
    stored = simlab.validation.Report(xr.load_dataset(tmp_path / "validation.nc"))
    for form in (str(report), report._repr_html_(), (tmp_path / "report.html").read_text(), str(stored)):
        assert sentence in form
    assert report.dataset.identical(before)


@pytest.mark.parametrize("pricer", [an.price, lambda model, option, rate: option.strikes * np.nan])
def test_no_wrong_price_has_no_cause(pricer):
    assert simlab.validate(pricer, MODEL, BOOK, tolerance=0.1).diagnose() == []


def test_a_table_of_prices_in_cents(cli, tmp_path):
    rows = [
        f"{option.future.price},{option.future.maturity},{option.expiry},{option.kind},{strike},{price:.2f}"
        for option in BOOK
        for strike, price in zip(option.strikes, an.price(MODEL, option), strict=True)
    ]
    (tmp_path / "book.csv").write_text("\n".join(["future,maturity,expiry,kind,strike,price", *rows]))
    (tmp_path / "model.yaml").write_text(f"factors: [{vars(MODEL.factors[0])}]")
    status, output = cli(
        "validate", tmp_path / "book.csv", "--model", tmp_path / "model.yaml", "--rate", 0.05
    )
    assert status == 1
    assert "Likely cause: The prices fit discounting left out" in output


@pytest.mark.parametrize("fault", planted.known_faults(np.random.default_rng(0), 1))
def test_each_kind_of_fault_is_named(fault):
    name, pricer = planted.known_faults(np.random.default_rng(0), 1)[fault]
    assert names(causes_of(pricer, MODEL, BOOK, 0.05))[0] == name


@pytest.mark.parametrize("fault", planted.other_faults(None))
def test_a_fault_of_another_kind_gets_no_name(fault):
    book = [replace(option, strike=option.strike + np.array([0.4, -0.3, 0.1])) for option in BOOK]
    assert causes_of(planted.other_faults(np.random.default_rng(0))[fault], MODEL, book, 0.05) == []


@pytest.mark.parametrize(
    ("pricer", "size"),
    [
        (on_product(lambda o, r: timed(o, o.expiry + 3.5 / 365)), "an expiry longer by 3.5 days"),
        (on_factors([0], sigma=lambda f: 0.65), "factors.0.sigma misread (0.65 for 0.5)"),
        (on_price(lambda p, o, r: p - 0.03), "a constant of -0.03"),
        (on_price(lambda p, o, r: 100 * p), "a scale of 100,"),
        (on_future(lambda price, o, r: price + 0.25), "price too high by 0.25"),
    ],
)
def test_the_size_is_given(pricer, size):
    assert size in str(causes_of(pricer, MODEL, BOOK, 0.05)[0])


def test_causes_that_one_expiry_cannot_tell_apart_come_together():
    causes = causes_of(lambda model, option, rate: an.price(model, option), MODEL, BOOK[:1], 0.05)
    assert names(causes) == ["rate", "scale"]
    assert str(causes[0]).endswith("This book cannot tell that from: scale.")


def test_one_price_that_any_size_would_fit_gets_no_name():
    option = replace(BOOK[0], strike=[100])
    assert causes_of(on_price(lambda p, o, r: p + 0.0777), MODEL, [option], 0.05) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "product",
    [
        an.European(an.Spot(100, 0.02), [85, 100, 115], 0.5),
        an.Digital(NEAR, [85, 100, 115], 0.5),
        an.CalendarSpread(NEAR, FAR, [0, 3, 6], 0.5),
        an.American(NEAR, [85, 100, 115], 0.5, "put"),
        an.Asian(NEAR, [90, 100, 110], [0.3, 0.4, 0.5]),
        an.Asian(NEAR, [90, 100, 110], [0.3, 0.4, 0.5], average="geometric"),
    ],
    ids=lambda product: product.type_name,
)
@pytest.mark.parametrize(
    ("pricer", "name"),
    [(on_factors([0], rho=lambda f: -f.rho), "rho"), (on_factors([0], damping=lambda f: 0), "damping")],
)
def test_every_product_with_a_formula(product, pricer, name):
    book = [product, replace(product, strike=product.strike + 2, kind="put")]
    assert names(simlab.validate(pricer, MODEL, book, 0.05).diagnose())[:1] == [f"factors.0.{name}"]


@pytest.mark.slow
def test_a_product_with_no_formula_can_show_a_scale():
    barrier = an.Barrier(NEAR, [80, 90, 100, 110], 0.5, barrier=1e4, dates=[0.25, 0.5])
    pricer = on_price(lambda p, o, r: 2 * p)
    report = simlab.validate(
        lambda m, o, rate: pricer(m, replace(BOOK[0], strike=o.strike), rate), MODEL, barrier
    )
    assert "scale" in names(report.diagnose())


@pytest.mark.slow
def test_nine_in_ten_get_the_right_cause_first():
    known, other = planted.measure(books=20, seed=1)
    assert len(known) > 400
    assert len(other) > 150
    assert np.mean([given[:1] == [name] for _, name, given in known]) >= 0.9
    assert np.mean([bool(given) for _, given in other]) <= 0.05


STEEP = an.Steps([0.25, 0.75, 2], [0.01, 0.06, 0.12])
ON_A_SPOT = [
    an.Asian(an.Spot(100, 0.02), [90, 100, 110], [0.2, 0.6, 1], average="geometric"),
    an.Asian(an.Spot(100, 0.02), [90, 100, 110], [0.3, 0.5], "put", "geometric"),
]


def at_rate(rate_for):
    return lambda model, product, rate: an.price(model, product, rate_for(product))


@pytest.mark.parametrize(
    ("pricer", "book", "phrase"),
    [
        (at_rate(lambda p: STEEP.integral(p.expiry) / p.expiry), ON_A_SPOT, "flattened at the zero rate"),
        (at_rate(lambda p: 0.01), BOOK, "the first forward rate used throughout"),
        (at_rate(lambda p: 0.06 if p.expiry < 0.75 else 0.12), BOOK, "forward rates taken for zero rates"),
        (at_rate(lambda p: STEEP.integral(p.future.maturity) / p.expiry), BOOK, "from the future's maturity"),
        (at_rate(lambda p: an.Steps(STEEP.ends, [0.03, 0.08, 0.14])), ON_A_SPOT, "a rate too high by 0.02"),
        (a_day_short, BOOK, "an expiry shorter by 1.0 day"),
    ],
)
def test_faults_are_named_under_a_curve(pricer, book, phrase):
    assert phrase in causes_of(pricer, MODEL, book, STEEP)[0].description

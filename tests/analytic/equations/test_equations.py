import copy
import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import analytic as an
from analytic.equations.expression import FUNCTIONS, evaluate
from simlab.io.codec import encode
from simlab.io.models import decode_model, read_model, write_model

SABR = an.Equations(
    ["dF = a * F**beta * dW1", "da = nu * a * (rho * dW1 + sqrt(1 - rho**2) * dW2)"],
    parameters={"a": 3, "beta": 0.5, "nu": 0.6, "rho": -0.3},
    absorbed=["F"],
)
CALL = an.European(an.Future(100, 1), 100, 1)


def test_terms_are_gathered_by_differential():
    lines = ["dF = -(F*dW3)/2 + dW3 - lambda*dW1", "dx = 2*(dt - x*(dW1 + t*dt))"]
    price, other = an.Equations(lines, {"x": 1, "lambda": 4}).terms
    values = {"F": 10.0, "x": 3.0, "t": 0.5}
    assert {n: evaluate(term, values) for n, term in price.diffusions.items()} == {3: -4, 1: -4}
    assert [evaluate(term, values) for term in other.coefficients] == [-1, -6]


def test_one_text_may_hold_every_line_and_names_may_be_greek():
    model = an.Equations("\n  dF = ν * dW1\n  dν = ν * dW2\n", {"ν": 1})
    assert model.states == ("F", "ν")


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ("da = nuu * a * dW2", "unknown name 'nuu'; did you mean 'nu'"),
        ("da = 0 * missing * dW2", "unknown name 'missing'"),
        ("da = nu * a", "no dt or dW"),
        ("da = nu * dt + a", "no dt or dW"),
        ("da = nu * dW", "dW1, dW2"),
        ("da = nu * dW0", "dW1, dW2"),
        ("da = nu * dW13", "up to dW12"),
        ("da = dW1 * dW2", "not linear"),
        ("da = dW1**2", "not linear"),
        ("da = 1 / dt", "not linear"),
        ("da = sqrt(dt) * dW1", "within sqrt"),
        ("da = a^2 * dW1", "write ** for a power"),
        ("da = 2a * dW1", "cannot be read"),
        ("da = (a * dW1", "cannot be read"),
        ("da = a // 2 * dW1", "cannot be read"),
        ("da = 2j * dW1", "cannot be read"),
        ("da = a.real * dW1", "cannot be read"),
        ("da = nu(a) * dW1", "calls 'nu'"),
        ("da = max(a) * dW1", "where it takes 2"),
        ("da = 1e999 * dW1", "too large"),
        ("da = 9**9**9**9 * dW1", "a part that is inf"),
        ("da = sqrt(1 - 4 * nu) * dW1", "nan at nu = 0.6"),
        ("da = nu * dF * dW1", "dF on its right"),
        ("da / a = nu * dW1", "one state alone"),
        ("a = nu", "must have the form"),
        ("dF = dW2", "second equation for F"),
        ("db = dW2", "today's value of b"),
        ("dt = dW2", "the time"),
        ("da = __import__('os').getcwd() * dW1", "the character"),
        ("da = " + "(" * 300 + "dW1" + ")" * 300, "nests more than"),
        ("da = " + "-" * 900 + "dW1", "nests more than"),
        ("da = " + "a*" * 600 + "dW1", "the limit is 1,000"),
    ],
)
def test_a_fault_points_at_its_line(second, cause):
    with pytest.raises(an.InvalidArgument, match=rf"equations\[1\].*line 2.*{re.escape(cause)}"):
        an.Equations(["dF = a * dW1", second], {"a": 1, "nu": 0.6})


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((["dF = r * F * dt + dW1"], {"r": 0.1}), "line 1.*has a dt term"),
        ((["dF = 0 * dt"],), "line 1.*has no dW"),
        ((["dS = dW1"], {"S": 1}), "one for the price"),
        (([],), "one for the price"),
        (([3],), r"equations\[0\] must be of type str"),
        ((["dF = dW1"] * 13,), "the limit is 12"),
        (("dF = dW1" + " " * 10**7,), "the limit is 4,000"),
        ((["dF = dW1"], {"F": 100}), "the underlying's price"),
        ((["dF = T * dW1"], {"T": 1}), "the contract's maturity"),
        ((["dF = dW1"], {"a b": 1}), "not a name"),
        ((["dF = a * dW1"], {"a": np.nan}), "parameters.a must be finite"),
        ((["dF = a * dW1"], {"a": 10**400}), "parameters.a is too large"),
        ((["dF = a * dW1"], {"a": "1"}), "parameters.a must be a number"),
        ((["dF = a * dW1"], {"a": 1}, ["a"]), "none of the states"),
        ((["dF = dW1"], {}, ["F"], ["F"]), "choose one"),
        ((["dF = v * dW1", "dv = dW2"], {"v": -1}, [], ["v"]), "parameters.v must be at least 0"),
    ],
)
def test_a_bad_model_is_refused(arguments, cause):
    with pytest.raises(an.InvalidArgument, match=cause):
        an.Equations(*arguments)


def test_a_model_is_a_value():
    same = [pickle.loads(pickle.dumps(SABR)), copy.deepcopy(SABR), decode_model(encode(SABR))]
    assert {SABR, *same, read_model("sabr").build()} == {SABR}
    assert SABR.with_parameters({"nu": 1}).parameters == {"a": 3, "beta": 0.5, "nu": 1, "rho": -0.3}
    with pytest.raises(TypeError, match="cannot be changed"):
        SABR.parameters["nu"] = 1
    with pytest.raises(an.InvalidArgument, match="no parameter 'mu'"):
        SABR.with_parameters({"mu": 1})


def test_a_file_reads_back_and_its_faults_have_their_lines(tmp_path):
    write_model(path := tmp_path / "m.yaml", SABR)
    assert read_model(path).build() == SABR
    path.write_text("equations:\n  - dF = a * dW1\n  - da = b * dW2\nparameters: {a: 1}\n")
    with pytest.raises(an.InvalidArgument, match=r"m\.yaml:3: equations.*unknown name 'b'"):
        read_model(path)
    path.write_text("equations: dF = a * dW1\nparameters:\n  a: true\n")
    with pytest.raises(an.InvalidArgument, match=r"m\.yaml:3: parameters\.a: must be a number"):
        read_model(path)


@pytest.mark.parametrize(
    "formula",
    [
        lambda: an.price(SABR, CALL),
        lambda: an.price(SABR, an.American(CALL.future, 100, 1)),
        lambda: an.greeks(SABR, CALL),
        lambda: an.characteristic_function(SABR, 1.0, 1.0, [1.0]),
        lambda: an.moment_strip(SABR, 1.0, 1.0),
        lambda: an.JointLaw(SABR, 1.0, [1.0, 2.0]),
    ],
)
def test_formulas_refuse_it(formula):
    with pytest.raises(an.InvalidArgument, match="Equations, for which there is no formula"):
        formula()


TOKENS = [
    *"+-*/(),.= \t\n\x00'[]:;#^_",
    "**",
    "dW1",
    "dW2",
    "dt",
    "F",
    "a",
    "t",
    "T",
    "1",
    "0",
    "1e308",
    "0x",
    "if",
]


@given(st.one_of(st.text(max_size=40), st.lists(st.sampled_from([*TOKENS, *FUNCTIONS])).map("".join)))
def test_any_text_is_a_model_or_a_refusal(text):
    try:
        outcome = an.Equations(["da = dt", f"dF = {text}"], {"a": 1}).states
    except an.InvalidArgument as error:
        outcome = str(error)
    assert outcome == ("a", "F") or outcome.startswith("equations[1]")


FORMULAS = st.recursive(
    st.sampled_from(["F", "a", "t", "0", "1", "0.5", "2.0"]),
    lambda parts: st.one_of(
        st.tuples(parts, st.sampled_from(["+", "-", "*", " * -"]), parts).map("".join),
        st.tuples(st.sampled_from(["", "tanh", "abs", "cos"]), parts).map("{0[0]}({0[1]})".format),
        st.tuples(st.sampled_from(["min", "max"]), parts, parts).map("{0[0]}({0[1]}, {0[2]})".format),
    ),
    max_leaves=12,
)


@given(FORMULAS)
def test_a_formula_means_what_it_does_in_python(formula):
    values = {"F": 1.3, "a": -0.7, "t": 0.2}
    (price,) = an.Equations(f"dF = ({formula}) * dW1", {"a": -0.7}).terms
    expected = eval(formula, {"tanh": np.tanh, "cos": np.cos}, values)
    assert evaluate(price.diffusions[1], values) == pytest.approx(expected, abs=1e-12)

name: validator-power
description: The validator on trial, with 25 planted faults, its rates of wrong verdicts, and how often its intervals miss.
study: validator-power
alpha: 0.2
seeds: 500
cases:
  Table 1, at the money: {model: table1, scheme: exact, tolerance: 0.004, budget: 2e6}
  WTI fit, at the money: {model: wti-2020-07-22-joint, scheme: exact, tolerance: 0.06, budget: 3e6}
  Feller ratio 0.01:
    model: &rough {factors: [{kappa: 1, theta: 0.04, sigma: 2.83, rho: -0.7, v0: 0.04}]}
    scheme: exact
    tolerance: 0.06
    budget: 3e6
  Feller ratio 0.01, digital:
    model: *rough
    product: {type: digital, future: {price: 100, maturity: 1}, strike: 100, expiry: 1}
    scheme: exact
    tolerance: 0.012
    budget: 3e6
  WTI fit, one week:
    model: wti-2020-07-22-joint
    product: {type: european, future: {price: 42, maturity: 0.03}, strike: 42, expiry: 0.0192}
    scheme: exact
    tolerance: 0.002
    budget: 2e6
  skewed, far wing:
    model: skewed
    product: {type: european, future: {price: 100, maturity: 0.25}, strike: 45, expiry: 0.25, kind: put}
    scheme: exact
    tolerance: 0.002
    budget: 2e6
  wti-like, spread:
    model: wti-like
    product: {type: calendar-spread, near: {price: 100, maturity: 0.26}, far: {price: 98, maturity: 0.34}, strike: 2, expiry: 0.25}
    scheme: exact
    tolerance: 0.005
    budget: 3e6
  wti-like, with QE: {model: wti-like, moneyness: 1.4, scheme: qe, tolerance: 0.15, budget: 3e6}
  skewed, with Euler's scheme: {model: skewed, scheme: euler, tolerance: 0.2, budget: 3e6}

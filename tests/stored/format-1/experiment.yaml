format: 1
name: stored
study: validation
model: model.yaml
rate: 0.03
tolerance: {absolute: 0.5, relative: 0.01}
products:
  - {type: european, future: {price: 100, maturity: 0.1}, expiry: 0.1, strike: [95, 105], kind: put}
  - {type: calendar-spread, near: {price: 100, maturity: 0.1}, far: {price: 98, maturity: 0.6}, expiry: 0.1, strike: 2}
monte_carlo: {paths: 1e4, steps_per_year: 52, scheme: qe, seed: 7}
sweep:
  model.factors.0.sigma: {linear: [0.5, 1], points: 2}
  case:
    cases:
      mild: {model.factors.1.sigma: 1}
  point: {sobol: 2, over: {rate: [0, 0.05]}}

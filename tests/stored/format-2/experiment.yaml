name: stored
study: validation
model: model.yaml
rate: 0.03
tolerance: 0.05
products:
  - {type: european, future: &spot {price: 100, dividend: 0.02}, expiry: 0.1, strike: [95, 105], kind: put}
  - {type: digital, future: *spot, expiry: 0.1, strike: [95, 105]}
  - type: asian
    futures: [{price: 100, maturity: 0.06}, {price: 99, maturity: 0.14}]
    dates: [0.05, 0.1]
    strike: [95, 105]
    average: geometric
    past: [101]
sweep:
  monte_carlo.scheme: [exact, qe]

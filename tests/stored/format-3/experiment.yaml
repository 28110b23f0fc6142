name: stored
study: validation
model: model.yaml
rate: {ends: [0.05, 1], values: [0.01, 0.08]}
tolerance: 0.05
products:
  - {type: european, future: &spot {price: 100, dividend: 0.02}, expiry: 0.1, strike: [95, 105], kind: put}
  - {type: digital, future: *spot, expiry: 0.1, strike: [95, 105]}
  - {type: asian, futures: *spot, dates: [0.05, 0.1], strike: [95, 105], average: geometric}
sweep:
  monte_carlo.scheme: [exact, qe]

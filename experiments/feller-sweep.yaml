name: feller-sweep
description: An example to copy. The default pricer is validated as the Feller condition gives way, under two schemes.
study: validation
model:
  factors:
    - {kappa: 1.0, theta: 0.16, sigma: 0.25, rho: -0.3, v0: 0.16, damping: 0.1}
    - {volatility: 0.3, damping: 2.0}
rate: 0.03
tolerance: 0.02
products:
  - {type: european, future: {price: 100, maturity: 1.0}, expiry: 1.0, strike: [80, 100, 120], kind: call}
sweep:
  model.factors.0.sigma: [0.25, 0.5, 1.0]
  monte_carlo.scheme: [euler, qe]

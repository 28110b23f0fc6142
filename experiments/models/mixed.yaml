description: An undamped factor, one with almost no volatility of variance, and a deterministic one.
factors:
  - {kappa: 2, theta: 0.05, sigma: 0.5, rho: 0.3, v0: 0.03, damping: 0}
  - {kappa: 0.8, theta: 0.1, sigma: 1e-06, rho: -0.6, v0: 0.2, damping: 0.8}
  - {volatility: 0.25, damping: 4}

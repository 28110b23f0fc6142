format: 1
factors:
  - {kappa: 1.0, theta: 0.16, sigma: 0.25, rho: -0.3, v0: 0.16, damping: 0.1}
  - {volatility: 0.3, damping: 2.0}

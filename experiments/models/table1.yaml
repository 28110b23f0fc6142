description: Table 1 of Schneider and Tavin.
factors:
  - {kappa: 1, theta: 0.16, sigma: 0.25, rho: 0, v0: 0.16, damping: 0.1}
  - {kappa: 1, theta: 0.09, sigma: 0.2, rho: 0, v0: 0.09, damping: 2}

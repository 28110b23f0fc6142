description: Parameters of the size that fits to WTI options give; the second factor is far from Feller.
factors:
  - {kappa: 1.9, theta: 0.039, sigma: 0.315, rho: -0.55, v0: 0.096, damping: 0.09}
  - {kappa: 7.1, theta: 0.17, sigma: 4, rho: -0.19, v0: 0.1, damping: 1.34}

description: Two skewed factors that both break the Feller condition.
factors:
  - {kappa: 1.2, theta: 0.07, sigma: 0.55, rho: -0.45, v0: 0.09, damping: 0.15}
  - {kappa: 2.5, theta: 0.08, sigma: 0.9, rho: -0.2, v0: 0.12, damping: 1.4}

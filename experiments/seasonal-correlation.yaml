name: seasonal-correlation
description: >-
  Each winter raises the variance of the factor that moves only near contracts, so two contracts six months
  apart are less correlated then. Today is 1 January.
study: seasonal-correlation
model:
  factors:
    - {kappa: 1, theta: 0.08, sigma: 0.3, rho: -0.3, v0: 0.08, damping: 0.1}
    - kappa: 12
      theta: {ends: [0.25, 0.75, 1], values: [0.2, 0.02, 0.12], period: 1}
      sigma: 0.6
      rho: 0.3
      v0: 0.12
      damping: 3

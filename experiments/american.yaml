name: american
description: American puts by simulation and by formula, and where common pricers are off by over half a tick.
study: american
sets: [paper]
tick: 0.01
rate: 0.06
sweep:
  case:
    cases:
      Black: {model: {factors: [{volatility: 0.35}]}}
      Heston: {model: {factors: [{kappa: 1.5, theta: 0.09, sigma: 0.6, rho: -0.5, v0: 0.1}]}}
      skewed: {model: skewed}

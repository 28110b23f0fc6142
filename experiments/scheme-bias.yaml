name: scheme-bias
description: Each scheme's bias against its step, on Andersen's (2008) three cases and on damped models.
study: scheme-bias
sets: [paper]
paths: 200_000
schemes: [euler, qe, qe-m, exact]
sweep:
  case:
    cases:  # `published` is from Andersen's Tables 2 to 4, as reproduced in public test suites, with the sign turned
      Andersen I:
        model: {factors: [{kappa: 0.5, theta: 0.04, sigma: 1, rho: -0.9, v0: 0.04}]}
        expiry: 10
        steps_per_year: [1, 2, 4, 8, 32]
        published:
          - {scheme: euler, steps_per_year: 1, bias: 6.394, std_error: 0.029}
          - {scheme: euler, steps_per_year: 8, bias: 1.051, std_error: 0.015}
          - {scheme: euler, steps_per_year: 32, bias: 0.243, std_error: 0.014}
          - {scheme: qe, steps_per_year: 1, bias: 1.022, std_error: 0.013}
          - {scheme: qe, steps_per_year: 2, bias: 0.311, std_error: 0.013}
          - {scheme: qe, steps_per_year: 4, bias: 0.049, std_error: 0.013}
          - {scheme: qe-m, steps_per_year: 1, bias: 0.233, std_error: 0.013}
          - {scheme: qe-m, steps_per_year: 2, bias: 0.133, std_error: 0.013}
      Andersen II:
        model: {factors: [{kappa: 0.3, theta: 0.04, sigma: 0.9, rho: -0.5, v0: 0.04}]}
        expiry: 15
        steps_per_year: [1, 2, 4, 8, 16]
        published:
          - {scheme: euler, steps_per_year: 1, bias: 7.039, std_error: 0.073}
          - {scheme: qe, steps_per_year: 1, bias: -0.459, std_error: 0.041}
          - {scheme: qe-m, steps_per_year: 1, bias: -0.528, std_error: 0.041}
      Andersen III:
        model: {factors: [{kappa: 1, theta: 0.09, sigma: 1, rho: -0.3, v0: 0.09}]}
        expiry: 5
        steps_per_year: [1, 2, 4, 8, 16]
        published:
          - {scheme: euler, steps_per_year: 1, bias: 4.365, std_error: 0.074}
          - {scheme: qe, steps_per_year: 1, bias: -0.372, std_error: 0.052}
          - {scheme: qe-m, steps_per_year: 1, bias: -0.492, std_error: 0.053}
      skewed: {model: skewed, steps_per_year: [2, 4, 8, 16, 32, 64]}
      wti-like: {model: wti-like}
      mixed: {model: mixed, steps_per_year: [2, 4, 8, 16, 32, 64]}

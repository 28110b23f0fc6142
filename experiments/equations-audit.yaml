name: equations-audit
description: The audit under a user's equations. 600 right answers under Bachelier, CEV, SABR and factors written as text.
study: validator-audit
models: equations
cases: 100
budget: 3e8
least_decided: 0.8
sweep:
  seed: [0, 1, 2, 3, 4, 5]

name: validator-audit
description: A hunt on the validator itself. 5,000 right answers, drawn from the whole legal range, are put before it.
study: validator-audit
cases: 250
alpha: 0.001
price_tolerance: 0.02
greek_tolerance: 0.1
budget: 5e8
sweep:
  seed: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19]

name: validator-power
description: The validator on trial, with 25 planted faults and its rates of wrong verdicts over 1,000 seeds.
study: validator-power
alpha: 0.1
seeds: 1000
cases:
  Table 1, at the money: {model: table1, tolerance: 0.02}
  wti-like, 40% out of the money: {model: wti-like, moneyness: 1.4, tolerance: 0.15}
  skewed, with Euler's scheme: {model: skewed, scheme: euler, tolerance: 0.2}

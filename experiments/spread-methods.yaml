name: spread-methods
description: Seven methods on a one-month spread, and where the Caldana-Fusai bound misses by over a tick.
study: spread-methods
sets: [paper]
tolerance: 0.01
sweep:
  model: [table1, wti-like]

name: vanilla-validation
description: Smiles, the Samuelson volatility effect and the characteristic function, by formula and by simulation.
study: vanilla-validation
sets: [paper]
rate: 0.03
tolerance: 0.02
sweep:
  model: [table1, wti-like, mixed]

name: american
description: American puts on the skewed model by simulation and by formula, across strike, expiry and rate.
study: american
sets: [paper]
model: skewed
sweep:
  rate: [0.02, 0.06]

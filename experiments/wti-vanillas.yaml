name: wti-vanillas
description: The smiles of the models fitted to WTI options, as in the paper's Figure 3, checked against simulation.
study: vanilla-validation
sets: [paper]
tolerance: 0.01
volatility_tolerance: 0.001
sweep:
  model: [wti-2015-10-29, wti-2015-10-29-joint, wti-2020-07-22, wti-2020-07-22-joint]

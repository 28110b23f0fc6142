name: wti-dependence
description: The paper's Figures 4 and 5, for the models fitted to WTI options on two other dates.
study: dependence
sets: [paper]
tolerance: 0.01
years: [0.25, 0.5, 1]
sweep:
  model: [wti-2015-10-29, wti-2020-07-22]

name: wti-implied-correlation
description: The paper's Figures 6 and 7, for the models fitted to WTI options on two other dates.
study: implied-correlation
sets: [paper]
tolerance: 0.01
sweep:
  model: [wti-2015-10-29, wti-2020-07-22]

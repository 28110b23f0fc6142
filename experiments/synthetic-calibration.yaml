name: synthetic-calibration
description: The paper's fit of SV2F to five expiries by seven strikes, on a synthetic surface from a known model.
study: synthetic-calibration
sets: [paper]
model: skewed
factors: sv2f
starts: 6
tolerance: 0.01

format: 1
description: Fitted to 52 vanillas and calendar spreads of 2015-10-29.
factors:
- {kappa: 1.5908363411216893, theta: 0.045241054685376134, sigma: 0.22813775154058147, rho: -0.6093503026241505, v0: 0.12836575273807704, damping: 0.11772439810153604}
- {kappa: 1.748719056434119, theta: 0.27998094044922683, sigma: 4.0, rho: -0.22282933516165426, v0: 0.08809054347331877, damping: 2.4660438556046764}
curve:
- {price: 46.006, maturity: 0.0}
- {price: 46.913, maturity: 0.125}
- {price: 47.743, maturity: 0.25}
- {price: 49.198, maturity: 0.5}
- {price: 50.421, maturity: 0.75}
- {price: 51.456, maturity: 1.0}
- {price: 53.107, maturity: 1.5}
- {price: 54.377, maturity: 2.0}
- {price: 56.307, maturity: 3.0}
- {price: 57.884, maturity: 4.0}
- {price: 59.35, maturity: 5.0}
calibration:
  command: simlab calibrate stlnymex_2015-10-29.txt --rate 0.006 --spreads
  errors: {price_mae: 0.08482, price_mae_atm: 0.1068, price_rmse: 0.1335, vol_mae: 0.004948, vol_mae_atm: 0.005606, vol_rmse: 0.00603, spread_mae: 0.0407, spread_rmse: 0.047}

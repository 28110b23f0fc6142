format: 1
description: Fitted to 47 vanillas and calendar spreads of 2020-07-22.
factors:
- {kappa: 4.6453384093696934, theta: 0.04876604754650377, sigma: 4.0, rho: -0.21311056383896054, v0: 0.11419114677267445, damping: 0.0}
- {kappa: 4.483140466215823, theta: 0.396514516856901, sigma: 4.0, rho: -0.8138714630012885, v0: 0.0543334455233648, damping: 0.922481049213823}
curve:
- {price: 41.793, maturity: 0.0}
- {price: 41.969, maturity: 0.125}
- {price: 42.163, maturity: 0.25}
- {price: 42.525, maturity: 0.5}
- {price: 42.829, maturity: 0.75}
- {price: 43.092, maturity: 1.0}
- {price: 43.563, maturity: 1.5}
- {price: 44.014, maturity: 2.0}
- {price: 44.92, maturity: 3.0}
- {price: 45.843, maturity: 4.0}
calibration:
  command: simlab calibrate stlnymex_2020-07-22.txt --rate 0.002 --spreads
  errors: {price_mae: 0.07433, price_mae_atm: 0.0628, price_rmse: 0.09843, vol_mae: 0.006384, vol_mae_atm: 0.003911, vol_rmse: 0.007542, spread_mae: 0.0173, spread_rmse: 0.0243}

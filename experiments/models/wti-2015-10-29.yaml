format: 1
description: Fitted to 34 vanillas of 2015-10-29.
factors:
- {kappa: 5.322342677342533, theta: 0.03166207746705337, sigma: 4.0, rho: -0.14450118748467466, v0: 0.09276912039374641, damping: 0.04233525378760948}
- {kappa: 2.8236771748205056, theta: 0.39294322056953573, sigma: 0.540397019399922, rho: -0.7184173087116408, v0: 0.10980917078720429, damping: 2.1440543467723265}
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
  errors: {price_mae: 0.05615, price_mae_atm: 0.04574, price_rmse: 0.0898, vol_mae: 0.003484, vol_mae_atm: 0.001797, vol_rmse: 0.004376, spread_mae: 0.2222, spread_rmse: 0.2588}

format: 1
description: Fitted to 29 vanillas of 2020-07-22.
factors:
- {kappa: 1.2412876334863434, theta: 0.16561528682802532, sigma: 4.0, rho: -0.4832532518588276, v0: 0.1705285645616634, damping: 0.0}
- {kappa: 2.6172582608448316, theta: 0.39712354493049945, sigma: 1.7529891359060696, rho: -0.9023678280811767, v0: 0.0, damping: 1.5934296226270241}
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
  errors: {price_mae: 0.04807, price_mae_atm: 0.04456, price_rmse: 0.06178, vol_mae: 0.005283, vol_mae_atm: 0.00329, vol_rmse: 0.007159, spread_mae: 0.0917, spread_rmse: 0.1106}

description: Bachelier's model. The volatility is in units of price a root year, and prices may be negative.
equations:
  - dF = volatility * dW1
parameters: {volatility: 30}

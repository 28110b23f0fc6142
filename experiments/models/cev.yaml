description: Cox's constant elasticity of variance, absorbed at zero. A future of 100 starts at a volatility of 30%.
equations:
  - dF = volatility * F**beta * dW1
parameters: {volatility: 3, beta: 0.5}
absorbed: [F]

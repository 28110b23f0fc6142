description: SABR (Hagan, Kumar, Lesniewski and Woodward 2002), absorbed at zero. A future of 100 starts at a volatility of 30%.
equations:
  - dF = a * F**beta * dW1
  - da = nu * a * (rho * dW1 + sqrt(1 - rho**2) * dW2)
parameters: {a: 3, beta: 0.5, nu: 0.6, rho: -0.3}
absorbed: [F]

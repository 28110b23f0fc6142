name: correlation-density
description: The paper's Figure 1, the law of the instantaneous correlation rho(1; 1, 2) under its Table 1.
study: correlation-density
sets: [paper]
model: table1
time: 1
maturities: [1, 2]
monte_carlo: {paths: 1e6}
published: [0.8575, 0.8619]  # Schneider and Tavin, section 2.3

name: copula
description: The paper's Figure 2, the copula and its density under Table 1 for T = T1 = 0.25 and T2 = 0.75.
study: copula
sets: [paper]
model: table1
horizon: 0.25
maturities: [0.25, 0.75]

name: implied-correlation
description: Implied correlation smiles and term structures under Table 1, at the paper's seven shifts.
study: implied-correlation
sets: [paper]
model: table1

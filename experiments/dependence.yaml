name: dependence
description: The Samuelson correlation effect under Table 1, in four measures.
study: dependence
sets: [paper]
model: table1

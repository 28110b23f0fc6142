name: average-methods
description: The error of each formula for an average-price option, by strike and period, under a fit to WTI.
study: average-methods
model: wti-2015-10-29
accuracy: 0.002

"""Greeks: by differentiating the transform where one variable decides the payoff, or by differences."""

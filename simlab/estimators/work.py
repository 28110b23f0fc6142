"""The measure of effort, which budgets limit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Work:
    """In steps of one stochastic factor on one path."""

    total: float = 0.0
    per_product: float = 0.0  # the shared steps, and the dearest product's own samples. A budget limits this

    def __add__(self, other: "Work") -> "Work":
        return Work(self.total + other.total, self.per_product + other.per_product)

    def __mul__(self, times: float) -> "Work":
        return Work(self.total * times, self.per_product * times)

"""Greeks by simulation: central differences on common random numbers, with the bias of the bump measured."""

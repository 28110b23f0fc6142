"""The ways to reach a pricer: another program, a function given by name, QuantLib and PyFENG."""

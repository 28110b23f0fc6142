"""The ways to reach a pricer: another program, QuantLib and PyFENG."""

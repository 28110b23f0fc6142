"""The factor model on the simulation route. Only these files and the schemes know its parameters."""

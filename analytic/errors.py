"""What the library raises, and what it warns of."""


class InvalidArgument(ValueError):
    """Bad input. The message names the argument."""


class AccuracyError(ArithmeticError):
    """A method cannot reach its stated accuracy, and has no number worth returning."""


class AccuracyWarning(UserWarning):
    """A result, or its error bar, is less accurate than stated."""


class NoSolutionWarning(UserWarning):
    """Some prices have no implied value. They get NaN, and the message names the bound they break."""

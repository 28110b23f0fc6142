"""Text from a user's files or code, made safe to show."""


def printable(text: object) -> str:
    """On one line, and with nothing that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text)).strip()

"""What an unquoted YAML value means: YAML 1.2's core schema in decimal, with `1_000` as in Python."""

import re
from typing import Any

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_INTEGER = re.compile(rf"[-+]?{_DIGITS}")
_FLOAT = re.compile(rf"[-+]?(?:{_DIGITS}\.?|(?:{_DIGITS})?\.{_DIGITS})(?:[eE][-+]?[0-9]+)?")
_JOINED = re.compile(r"(?<![\w.])[0-9]+,[0-9]")

COMMA_IN_NUMBER = "a comma separates values; write a number as 1000000.5, and put a space between numbers"


def plain_value(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    number = text.replace("\N{MINUS SIGN}", "-")
    if len(number) < 100 and _INTEGER.fullmatch(number):
        return int(number)
    return float(number) if _FLOAT.fullmatch(number) else text


def has_comma_in_number(items: str) -> bool:
    """Whether a list such as `[1,000]` or `[0,25, 0,5]` was meant as fewer numbers. `[80,90,100]` was not."""
    items = re.sub(r"#.*", "", items)
    if re.search(r"[0-9],0[0-9]", items):
        return True
    parts = items.split(", ")
    return len(parts) > 1 and any(part.count(",") == 1 and _JOINED.search(part) for part in parts)


def storable_text(text: str) -> str:
    """JSON writes some characters as two escapes, which are joined. Half a pair, or a NUL, is replaced."""
    return text.encode("utf-16", "surrogatepass").decode("utf-16", "replace").replace("\0", "\ufffd")

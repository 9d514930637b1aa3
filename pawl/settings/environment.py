"""Reading one setting from the environment. A blank is the same as no value, and a bad value is refused by name.

These read `os.environ` themselves, because django-environ takes a value that starts with `$` for the name of another
variable, and falls back on the default when there is none. Here such a value is then taken as it is written.
"""

import os
from datetime import time

from common.errors import Refusal

YES, NO = ("yes", "true", "on", "1"), ("no", "false", "off", "0")


def value_from_env(name: str) -> str:
    """`$OTHER` stands for that variable's value, if there is such a variable."""
    followed, value = {name}, os.environ.get(name, "")
    while value.startswith("$") and (other := value.lstrip("$")) in os.environ and other not in followed:
        followed.add(other)
        value = os.environ[other]
    return value


def text_from_env(name: str, default: str = "") -> str:
    return value_from_env(name).strip() or default


def list_from_env(name: str) -> list[str]:
    return [item.strip() for item in text_from_env(name).split(",") if item.strip()]


def count_from_env(name: str, default: int, *, zero_allowed: bool = False) -> int:
    text = text_from_env(name, str(default))
    if not (text.isascii() and text.isdigit() and (zero_allowed or int(text) > 0)):
        raise Refusal(f"{name} is {text!r}. It must be a whole number{'' if zero_allowed else ' above 0'}.")
    return int(text)


def flag_from_env(name: str) -> bool:
    """For a safeguard, which a slip of the keyboard must not turn off unseen."""
    text = text_from_env(name, "no").lower()
    if text not in (*YES, *NO):
        raise Refusal(f"{name} is {text!r}. It must be yes or no.")
    return text in YES


def time_from_env(name: str, default: str) -> time:
    text = text_from_env(name, default)
    try:
        hour, minute = text.split(":")
        return time(int(hour), int(minute))
    except ValueError as error:
        raise Refusal(f"{name} is {text!r}. Write a UK time as HH:MM, such as {default}.") from error

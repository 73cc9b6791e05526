"""A method's settings, as given from Python or typed."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ionscape.core import InputError

Value = bool | int | float | str
_YES, _NO = ("true", "yes", "on", "1"), ("false", "no", "off", "0")


@dataclass(frozen=True)
class Setting:
    """The type of `default` is the setting's. Numbers lie from `low` to `high`; text in `choices`.

    `meaning` is one phrase for the user.
    """

    name: str
    default: Value
    meaning: str
    low: float = 0
    high: float = 1_000_000
    choices: tuple[str, ...] = ()

    @property
    def allowed(self) -> str:
        if isinstance(self.default, bool):
            return "yes or no"
        if isinstance(self.default, str):
            return " or ".join(self.choices)
        kind = "a whole number" if isinstance(self.default, int) else "a number"
        return f"{kind} from {self.low:.10g} to {self.high:.10g}"

    def read(self, given: object) -> Value:
        text = str(given).strip().lower()
        if isinstance(self.default, bool):
            if text in _YES + _NO:
                return text in _YES
        elif isinstance(self.default, str):
            for choice in self.choices:
                if choice.lower() == text:
                    return choice
        elif self.low <= (number := _number(given)) <= self.high:
            if isinstance(self.default, float):
                return number
            if number.is_integer():
                return int(number)
        raise InputError(f"The setting {self.name} must be {self.allowed}, not {given!r}.")


def _number(given: object) -> float:
    if isinstance(given, bool) or not isinstance(given, str | numbers.Real):
        return math.nan
    try:
        return float(given)
    except ValueError:
        return math.nan


def changed_settings(
    owner: str, settings: Sequence[Setting], given: Mapping[str, object]
) -> dict[str, Value]:
    """Check what was given, and return what differs from the defaults."""
    known = {setting.name: setting for setting in settings}
    values = {}
    for name, value in given.items():
        setting = known.get(str(name).strip().lower().replace("-", "_"))
        if setting is None:
            others = f"Its settings are {', '.join(known)}." if known else "It has none."
            raise InputError(f"{owner} has no setting called {name!r}. {others}")
        values[setting.name] = setting.read(value)
    return {
        name: values[name]
        for name in known
        if values.get(name, known[name].default) != known[name].default
    }


def filled_in(settings: Sequence[Setting], changed: Mapping[str, Value]) -> dict[str, Value]:
    return {setting.name: changed.get(setting.name, setting.default) for setting in settings}

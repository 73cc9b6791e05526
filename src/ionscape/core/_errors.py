"""The two exceptions that ionscape raises on purpose, and wording for messages."""


class InputError(ValueError):
    """A file or setting cannot be used. The message is written for the user."""


class Cancelled(Exception):
    """Raise this in a ``progress`` callback to stop the work."""


def counted(count: int, one: str, many: str | None = None) -> str:
    """``1 pixel``, ``1,200 pixels``."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"

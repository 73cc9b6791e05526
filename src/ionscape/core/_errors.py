"""The two exceptions that ionscape raises on purpose."""


class InputError(ValueError):
    """A file or setting cannot be used. The message is written for the user."""


class Cancelled(Exception):
    """Raise this in a ``progress`` callback to stop the work."""

"""``ionscape segment``."""


def segment() -> None:
    raise NotImplementedError

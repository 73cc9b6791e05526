"""``ionscape rates``."""


def rates() -> None:
    raise NotImplementedError

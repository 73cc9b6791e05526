"""``ionscape cohort``."""


def cohort() -> None:
    raise NotImplementedError

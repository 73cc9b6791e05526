"""``ionscape tsne``."""


def tsne() -> None:
    raise NotImplementedError

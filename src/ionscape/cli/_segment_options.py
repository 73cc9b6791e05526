"""What ``segment`` and ``compare`` share."""

import itertools
from collections.abc import Sequence
from typing import Annotated

import typer


def _list_methods(wanted: bool) -> None:
    if not wanted:
        return
    from ionscape.segment import METHODS

    for method in METHODS:
        print(f"{method.name}: {method.about}")
        if method.missing:
            print(f"    {method.missing}")
            continue
        for setting in method.settings():
            print(f"    {setting.name}={setting.default}  {setting.meaning} ({setting.allowed})")
    raise typer.Exit


KeepIons = Annotated[
    float,
    typer.Option(metavar="PERCENT", help="Use only this share of the ions, the least noisy."),
]
ListMethods = Annotated[
    bool,
    typer.Option(
        "--list-methods",
        help="Print the methods and their settings.",
        callback=_list_methods,
        is_eager=True,
    ),
]


def listed(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def counts_of(text: str | None) -> list[int] | None:
    from ionscape.core import InputError

    try:
        return None if text is None else [int(item) for item in listed(text) or [text]]
    except ValueError:
        raise InputError(f"-k takes whole numbers, as in 6 or 4,6,8, not {text!r}.") from None


def with_settings(
    names: Sequence[str], assignments: Sequence[str], *, several: bool
) -> list[tuple[str, dict[str, str]]]:
    """Each method with every combination of the values in ``[METHOD.]NAME=VALUE[,VALUE...]``."""
    from ionscape.core import InputError
    from ionscape.segment import find_method

    values: dict[str, dict[str, list[str]]] = {find_method(name).name: {} for name in names}
    for assignment in assignments:
        target, _, text = assignment.partition("=")
        owner, _, setting = target.strip().rpartition(".")
        if not (setting and listed(text) and (owner or len(values) == 1)):
            raise InputError(f"--set takes METHOD.NAME=VALUE, not {assignment!r}.")
        method = find_method(owner).name if owner else next(iter(values))
        if method not in values:
            raise InputError(f"--set names {method}, which is not being run.")
        given = values[method].setdefault(setting.lower().replace("-", "_"), [])
        given += listed(text) if several else [text]
        if len(given) > 1 and not several:
            raise InputError(f"{setting} is set twice. To try several values, use compare.")
    return [
        (method, dict(zip(settings, combination, strict=True)))
        for method, settings in values.items()
        for combination in itertools.product(*settings.values())
    ]

"""Files that belong together."""

from pathlib import Path

from ionscape.core import InputError


def sibling(path: Path, suffix: str, why: str) -> Path:
    """The file of the same name with another extension, in any letter case."""
    wanted = path.with_suffix(suffix)
    if path.suffix.lower() == suffix.lower():
        return path
    if wanted.is_file():
        return wanted
    found = [other for other in path.parent.iterdir() if other.name.lower() == wanted.name.lower()]
    found = [other for other in found if other.stem == path.stem] or found
    if len(found) != 1:
        raise InputError(f"{wanted.name} is missing from the folder of {path.name}. {why}")
    return found[0]

"""A short cut past the XML parser, for spectra that differ only in their attributes' values.

That is nearly all spectra of nearly all files, and a regular expression reads them ten times
faster. Whatever does not match to the letter goes through the parser.
"""

import re
from collections.abc import Callable
from operator import itemgetter

_VARYING = re.compile(
    rb'((?<=\s)(?:value|id|index|spotID|defaultArrayLength|arrayLength|encodedLength)=")[^"<&]*'
)
_LONGEST_BYTES = 1 << 14


class Template:
    """What one spectrum's XML looks like, and where in it the numbers of its row are."""

    def __init__(self, pattern: re.Pattern[bytes], constants: tuple, places: list[int]) -> None:
        self._match, self._constants, self._arrange = pattern.match, constants, itemgetter(*places)

    @classmethod
    def learn(cls, text: bytes, parse: Callable[[bytes], list | None]) -> "Template | None":
        """`parse` is the real parser. It is shown a marker for each value, to see where they go."""
        if len(text) > _LONGEST_BYTES or b"<!" in text or b"<?" in text:
            return None
        pieces = _VARYING.split(text)
        literals = [*(a + b for a, b in zip(pieces[::2], pieces[1::2], strict=False)), pieces[-1]]
        markers = [f"marker{number}" for number in range(len(literals) - 1)]
        marked = b"".join(a + b.encode() for a, b in zip(literals, [*markers, ""], strict=True))
        row = parse(marked)
        if row is None:
            return None
        wildcards = [rb"([-+.\deE]+)" if marker in row else rb'[^"<&]*' for marker in markers]
        parts = zip(literals, [*wildcards, b""], strict=True)
        pattern = rb"\s*" + b"".join(re.escape(literal) + wildcard for literal, wildcard in parts)
        used = [marker for marker in markers if marker in row]
        places = [used.index(v) if v in used else len(used) + c for c, v in enumerate(row)]
        return cls(re.compile(pattern), tuple(row), places)

    def read(self, data: bytes, start: int, rows: list) -> int:
        """Add the rows of the spectra that match from `start` on; return where they end."""
        while found := self._match(data, start):
            rows.append(self._arrange(found.groups() + self._constants))
            start = found.end()
        return start

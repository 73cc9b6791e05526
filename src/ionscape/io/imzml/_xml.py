"""Stream the XML into a table with a row per spectrum. Nothing is interpreted here."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np

from ionscape.core import InputError, Progress

from ._template import Template

MOST_DEPTH = 64
_CHUNK_BYTES = 1 << 20
_LONGEST_TAG_BYTES = 1 << 26
_MOST_KINDS = 4096
_MOST_LESSONS = 200
_OPENING, _CLOSING = b"<spectrum ", b"</spectrum>"

#: Columns of the table. An array's four are its offset, length, encoded length and kind.
X, Y, Z, MZ, INTENSITY, COLUMNS = 0, 1, 2, 3, 7, 11
OFFSET, LENGTH, ENCODED, KIND = range(4)
_POSITIONS = {"IMS:1000050": X, "IMS:1000051": Y, "IMS:1000052": Z}
_ARRAY_NUMBERS = {"IMS:1000102": OFFSET, "IMS:1000103": LENGTH, "IMS:1000104": ENCODED}
_ROLES = {"MS:1000514": MZ, "m/z array": MZ, "MS:1000515": INTENSITY, "intensity array": INTENSITY}
_SPECTRUM_TYPES = ("MS:1000127", "MS:1000128")
_NOT_XML = re.compile(
    rb"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[0-9a-fA-F]+);)|[\x00-\x08\x0b\x0c\x0e-\x1f]"
)

Term = tuple[str, str]  # accession and name


@dataclass
class Index:
    """What the XML says.

    Attributes
    ----------
    table : (spectra, COLUMNS) float64
        NaN where a value is absent.
    kinds
        The terms that describe each kind of array.
    header
        The attributes of the first cvParam with each accession, and of userParams by name.
    spectrum_types
        The profile and centroid terms, wherever they were.
    """

    table: np.ndarray = field(default_factory=lambda: np.empty((0, COLUMNS)))
    kinds: list[tuple[Term, ...]] = field(default_factory=list)
    header: dict[str, dict[str, str]] = field(default_factory=dict)
    spectrum_types: set[Term] = field(default_factory=set)
    declared_count: str | None = None
    was_mended: bool = False


class _Reader:
    """expat's handlers. They run for every tag, so the common cases come first."""

    def __init__(self, name: str) -> None:
        self.name, self.index = name, Index()
        self._depth = 0
        self._groups: dict[str, list[Term]] = {}
        self._group: list[Term] | None = None
        self._row: list | None = None
        self._array: list | None = None
        self._terms: list[Term] = []
        self._kinds: dict[tuple[Term, ...], tuple[int, int | None]] = {}
        self._rows: list = []
        self._parsed = self._lessons = 0
        self._template: Template | None = None
        self._batches: list[np.ndarray] = []

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if tag == "cvParam":
            accession = attributes.get("accession", "")
            if self._array is not None:
                if accession in _ARRAY_NUMBERS:
                    self._array[_ARRAY_NUMBERS[accession]] = attributes.get("value", "")
                else:
                    self._terms.append((accession, attributes.get("name", "")))
            elif accession in _POSITIONS and self._row is not None:
                self._row[_POSITIONS[accession]] = attributes.get("value", "")
            elif accession in _SPECTRUM_TYPES:
                self.index.spectrum_types.add((accession, attributes.get("name", "")))
            elif self._row is None:
                self.index.header.setdefault(accession, attributes)
                if self._group is not None:
                    self._group.append((accession, attributes.get("name", "")))
        elif tag == "referenceableParamGroupRef":
            if self._array is not None:
                self._terms += self._groups.get(attributes.get("ref", ""), ())
        elif tag == "binaryDataArray":
            self._array, self._terms = [None] * 4, []
        elif tag == "spectrum":
            self._row = [None] * COLUMNS
        elif ":" in tag:
            self._depth -= 1
            self.start(tag.rpartition(":")[2], attributes)
        elif self._row is None:
            self._start_header(tag, attributes)
        if self._depth > MOST_DEPTH:
            raise InputError(
                f"The XML of {self.name} is nested over {MOST_DEPTH} deep, which is no imzML."
            )

    def _start_header(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "referenceableParamGroup":
            self._group = self._groups[attributes.get("id", "")] = []
        elif tag == "userParam":
            self.index.header.setdefault(attributes.get("name", ""), attributes)
        elif tag == "spectrumList":
            self.index.declared_count = attributes.get("count")

    def end(self, tag: str) -> None:
        self._depth -= 1
        if tag == "cvParam":
            return
        if tag == "binaryDataArray":
            self._end_array()
        elif tag == "spectrum" and self._row is not None:
            self._rows.append(self._row)
            self._row = None
            self._parsed += 1
        elif tag == "referenceableParamGroup":
            self._group = None
        elif ":" in tag:
            self._depth += 1
            self.end(tag.rpartition(":")[2])

    def _end_array(self) -> None:
        terms = tuple(self._terms)
        if terms not in self._kinds:
            if len(self._kinds) == _MOST_KINDS:
                raise InputError(f"{self.name} describes its arrays in over {_MOST_KINDS:,} ways.")
            roles = (_ROLES[word] for term in terms for word in term[::-1] if word in _ROLES)
            self._kinds[terms] = len(self._kinds), next(roles, None)
        kind, role = self._kinds[terms]
        if role is not None and self._row is not None and self._array is not None:
            self._array[KIND] = kind
            self._row[role : role + 4] = self._array  # others, such as ion mobility, are not used
        self._array = None

    def feed(self, parser: Any, data: bytes) -> None:
        """Read a chunk. It goes to `parser`, but for runs of spectra that fit the template."""
        start = 0
        while start < len(data):
            stop = data.find(_CLOSING, start)
            piece = data[start:] if stop < 0 else data[start : stop + len(_CLOSING)]
            parsed = self._parsed
            parser.Parse(piece, False)
            start += len(piece)
            # The piece's one closing tag has ended a spectrum, so the parser is between two.
            if stop >= 0 and self._parsed == parsed + 1 and b"<!" not in piece:
                end = self._template.read(data, start, self._rows) if self._template else start
                if end == start and _OPENING in piece and self._lessons < _MOST_LESSONS:
                    self._lessons += 1
                    self._template = Template.learn(
                        piece[piece.index(_OPENING) :], self._parse_alone
                    )
                start = end
        self._convert()

    def _parse_alone(self, spectrum: bytes) -> list | None:
        twin = _Reader(self.name)
        twin._groups, twin._kinds = self._groups, self._kinds
        try:
            twin.parser("ISO-8859-1").Parse(spectrum, True)
        except expat.ExpatError:
            return None
        return twin._rows[0] if len(twin._rows) == 1 else None

    def parser(self, encoding: str | None) -> Any:
        parser = expat.ParserCreate(encoding)
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.EntityDeclHandler = self.refuse_entity
        return parser

    def _convert(self) -> None:
        try:
            self._batches.append(np.array(self._rows, np.float64).reshape(-1, COLUMNS))
        except ValueError:
            place, value = next(
                (place, value)
                for place, row in enumerate(self._rows, sum(map(len, self._batches)) + 1)
                for value in row
                if not _is_number(value)
            )
            text = value.decode() if isinstance(value, bytes) else value
            cause = (
                " The program that wrote it overflowed: export it again." if value == "NA" else ""
            )
            raise InputError(
                f"Pixel {place:,} of {self.name} has {text[:30]!r} where its position or the "
                f"offset or length of its data should be.{cause}"
            ) from None
        self._rows = []

    def refuse_entity(self, *_: object) -> None:
        raise InputError(
            f"{self.name} declares XML entities, which imzML does not use. They are not expanded."
        )

    def finish(self) -> Index:
        self._convert()
        self.index.table, self.index.kinds = np.concatenate(self._batches), list(self._kinds)
        return self.index


def _is_number(value: object) -> bool:
    try:
        np.array([value], np.float64)
    except ValueError:
        return False
    return True


def _chunks(path: Path, mend: bool, progress: Progress) -> Iterator[bytes]:
    size, carried = path.stat().st_size, b""
    with path.open("rb") as file:
        chunk = file.read(_CHUNK_BYTES).removeprefix(b"\xef\xbb\xbf").lstrip()
        while chunk:
            progress("Reading the index", file.tell() / size)
            whole, end, carried = (carried + chunk).rpartition(b">")
            if len(carried) > _LONGEST_TAG_BYTES:
                raise InputError(f"{path.name} is not XML, or has a tag of over 64 MB.")
            yield _NOT_XML.sub(b" ", whole + end) if mend else whole + end
            chunk = file.read(_CHUNK_BYTES)
    yield carried


def _parse(path: Path, mend: bool, progress: Progress) -> Index:
    reader = _Reader(path.name)
    parser = reader.parser("ISO-8859-1" if mend else None)
    for chunk in _chunks(path, mend, progress):
        reader.feed(parser, chunk)
    parser.Parse(b"", True)
    reader.index.was_mended = mend
    return reader.finish()


def read_index(path: Path, progress: Progress) -> Index:
    """Obey the declared encoding; failing that, read Latin-1 and blank what XML forbids."""
    for mend in (False, True):
        try:
            return _parse(path, mend, progress)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:
            fault = str(error).partition(":")[0]  # its line number misses the spectra that matched
    raise InputError(f"{path.name} is damaged or cut short ({fault}). Copy or export it again.")

"""The arrays of the .ibd: their types, whether they fit the file, and reading them."""

import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

import numpy as np

from ionscape.core import InputError

from ._xml import ENCODED, KIND, LENGTH, OFFSET, Term

MOST_POINTS = 1 << 24
_MOST_INFLATION = 1100  # deflate cannot do better
_TYPES = {
    "MS:1000520": "f2", "MS:1000521": "f4", "MS:1000523": "f8", "MS:1000519": "i4",
    "MS:1000522": "i8", "IMS:1000141": "i4", "IMS:1000142": "i8", "IMS:1100000": "i1",
    "IMS:1100001": "i2",
}  # fmt: skip
_TYPE_NAME = re.compile(r"(unsigned )?(8|16|32|64)[- ]?bit (unsigned )?(float|int)")
_ZLIB = "MS:1000574"
# MS-Numpress, and imzMLConverter's xz, lz4 and zstd, for files that give them no name.
_OTHER_CODECS = re.compile(r"MS:100(231[234]|274[678]|308[89]|3090|378\d)|IMS:100500[123]")

#: Stops with a message about the pixel of this row.
Refuse = Callable[[int, str], NoReturn]


def _declared_types(terms: tuple[Term, ...]) -> list[str]:
    """What the names say, then what the accessions say: where they differ, the name is right."""
    named = [found for _, name in terms if (found := _TYPE_NAME.match(name.lower()))]
    by_name = [("u" if n[1] or n[3] else n[4][0]) + str(int(n[2]) // 8) for n in named]
    by_accession = [_TYPES[accession] for accession, _ in terms if accession in _TYPES]
    return [code for code in dict.fromkeys(by_name + by_accession) if code != "f1"]


def _is_zlib(terms: tuple[Term, ...], row: int, refuse: Refuse) -> bool:
    zipped = False
    for accession, name in terms:
        name = name.lower()
        if name in ("zlib compression", "zlib") or (
            accession == _ZLIB and name != "no compression"
        ):
            zipped = True
        elif _OTHER_CODECS.fullmatch(accession) or (
            re.search("compress|numpress", name) and not name.startswith("no ")
        ):
            refuse(
                row,
                f"is compressed with {name or accession!r}. Export it uncompressed or with zlib",
            )
    return zipped


def _unwrapped(offsets: np.ndarray) -> np.ndarray:
    """Undo the overflow of a writer that counted in signed 32 bits."""
    if offsets.min(initial=0) >= 0 or np.abs(offsets).max() > 2**31:
        return offsets
    unsigned = offsets % 2**32
    return unsigned + 2**32 * np.cumsum(np.diff(unsigned, prepend=unsigned[0]) < -(2**31))


@dataclass(frozen=True, eq=False)
class Arrays:
    """The m/z arrays, or the intensity arrays, of all spectra."""

    ibd: Path
    what: str
    offsets: np.ndarray
    lengths: np.ndarray
    sizes: np.ndarray
    kinds: np.ndarray
    encodings: dict[int, tuple[np.dtype, bool]]
    refuse: Refuse

    def _contents(self, rows: np.ndarray) -> list[bytes | memoryview]:
        """The stored bytes of these rows, in one read if they lie close together."""
        offsets, sizes = self.offsets[rows], self.sizes[rows]
        low, high = int(offsets.min()), int((offsets + sizes).max())
        try:
            with self.ibd.open("rb") as file:
                if high - low <= 4 * sizes.sum():
                    file.seek(low)
                    span = memoryview(file.read(high - low))
                    starts = (offsets - low).tolist()
                    return [span[a : a + n] for a, n in zip(starts, sizes.tolist(), strict=True)]
                contents: list[bytes | memoryview] = []
                for offset, size in zip(offsets.tolist(), sizes.tolist(), strict=True):
                    file.seek(offset)
                    contents.append(file.read(size))
                return contents
        except OSError as error:
            raise InputError(f"{self.ibd} could not be read: {error.strerror}.") from error

    def read(self, rows: np.ndarray, dtype: type) -> np.ndarray:
        """The values of these rows, one after another."""
        rows = rows[self.lengths[rows] > 0]
        parts: list[np.ndarray] = [np.empty(0, dtype)]
        for run in (
            np.split(rows, np.flatnonzero(np.diff(self.kinds[rows])) + 1) if len(rows) else ()
        ):
            stored, zipped = self.encodings[int(self.kinds[run[0]])]
            contents, sizes = self._contents(run), self.lengths[run] * stored.itemsize
            if zipped:
                contents = list(map(_inflate, contents, sizes.tolist()))
            damaged = np.fromiter(map(len, contents), np.int64) != sizes
            if damaged.any():
                row = int(run[np.argmax(damaged)])
                self.refuse(row, f"has a damaged {self.what} array in {self.ibd.name}")
            with np.errstate(over="ignore", invalid="ignore"):
                parts.append(
                    np.frombuffer(bytearray().join(contents), stored).astype(dtype, copy=False)
                )
        return parts[1] if len(parts) == 2 else np.concatenate(parts)


def _inflate(content: bytes | memoryview, most_bytes: int) -> bytes:
    """Nothing, unless this is one whole zlib stream of at most `most_bytes`."""
    inflater = zlib.decompressobj()
    try:
        inflated = inflater.decompress(content, most_bytes + 1)
    except zlib.error:
        return b""
    return inflated if inflater.eof else b""


def _settle_type(declared: list[str], width: float, what: str, warnings: list[str]) -> str:
    """`width` is the bytes per value that the data themselves show, or NaN."""
    fitting = [code for code in declared if int(code[1]) == width]
    if not fitting and width in (4, 8):
        fitting = [f"{declared[0][0]}{width:.0f}"]
    code = (fitting or declared)[0]
    if (
        len({code[1], *(other[1] for other in declared)}) > 1
        or len({other[0] == "f" for other in declared}) > 1
    ):
        kind = "floats" if code[0] == "f" else "integers"
        warnings.append(
            f"The file contradicts itself on the type of its {what} values. "
            f"They were read as {8 * int(code[1])}-bit {kind}."
        )
    return code


def _check(faulty: np.ndarray, fault: str, refuse: Refuse) -> None:
    if faulty.any():
        refuse(int(np.argmax(faulty)), fault)


def locate_arrays(
    columns: np.ndarray,
    all_kinds: list[tuple[Term, ...]],
    ibd: Path,
    what: str,
    refuse: Refuse,
    warnings: list[str],
) -> Arrays:
    """Interpret four columns of the index, and check them against the .ibd."""
    offsets, lengths, encoded = (columns[:, column] for column in (OFFSET, LENGTH, ENCODED))
    used = ~np.isnan(columns[:, KIND]) & (lengths != 0)
    for values in (offsets, lengths):
        unusable = used & ~((values == np.round(values)) & (np.abs(values) < 2**53))
        _check(unusable, f"has no usable offset or length for its {what} array", refuse)
    _check(used & (lengths < 0), f"has an {what} array of negative length", refuse)
    _check(
        used & (lengths > MOST_POINTS),
        f"has over the limit of {MOST_POINTS:,} {what} values",
        refuse,
    )
    kinds, offsets, lengths = (
        np.where(used, v, 0).astype(np.int64) for v in (columns[:, KIND], offsets, lengths)
    )
    offsets[used] = _unwrapped(offsets[used])
    file_size, sizes, encodings = ibd.stat().st_size, np.zeros_like(lengths), {}
    beyond = (
        f"has its {what} array outside {ibd.name} ({file_size:,} bytes). "
        "That file is cut short, or is not the one that belongs to it"
    )
    _check((offsets < 0) | (offsets > file_size), beyond, refuse)
    for kind in np.unique(kinds[used]).tolist():
        own = used & (kinds == kind)
        first = int(np.argmax(own))
        declared, zipped = (
            _declared_types(all_kinds[kind]),
            _is_zlib(all_kinds[kind], first, refuse),
        )
        if not declared:
            refuse(first, f"does not say what type of number its {what} array holds")
        with np.errstate(invalid="ignore", divide="ignore"):
            widths = np.where(own & (encoded > 0), encoded / lengths, np.nan)
        if zipped:
            possible = (widths > 1 / _MOST_INFLATION) & (encoded < 16 * lengths + 1024)
            _check(own & ~possible, f"has no usable length for its compressed {what} array", refuse)
            with ibd.open("rb") as file:
                file.seek(offsets[first])
                inflated = _inflate(file.read(int(encoded[first])), 8 * int(lengths[first]))
            width = len(inflated) / lengths[first]
        else:
            width = float(np.nanmedian(widths)) if (widths > 0).any() else np.nan
        dtype = np.dtype("<" + _settle_type(declared, width, what, warnings))
        if not zipped:
            # Some programs write the number of values as the encoded length, throughout.
            odd = (widths > 0) & (widths != (1 if width == 1 else dtype.itemsize))
            _check(odd, f"has an {what} array whose length and size in bytes do not agree", refuse)
        sizes[own] = encoded[own] if zipped else lengths[own] * dtype.itemsize
        encodings[kind] = dtype, zipped
    _check(offsets + sizes > file_size, beyond, refuse)
    return Arrays(ibd, what, offsets, lengths, sizes, kinds, encodings, refuse)


def check_together(mz: Arrays, intensity: Arrays) -> None:
    """Both arrays of a spectrum are equally long, and no array lies partly on another."""
    unequal = mz.lengths != intensity.lengths
    row = int(np.argmax(unequal))
    _check(
        unequal,
        f"has {mz.lengths[row]:,} m/z values but {intensity.lengths[row]:,} intensities",
        mz.refuse,
    )
    starts, sizes = np.append(mz.offsets, intensity.offsets), np.append(mz.sizes, intensity.sizes)
    order = np.flatnonzero(sizes)[np.argsort(starts[sizes > 0], kind="stable")]
    gaps, is_mz = np.diff(starts[order]), order < len(mz.offsets)
    overlapping = (gaps < sizes[order][:-1]) & ((gaps > 0) | (is_mz[1:] != is_mz[:-1]))
    if overlapping.any():
        row = int(order[np.argmax(overlapping) + 1]) % len(mz.offsets)
        mz.refuse(row, "has an array that overlaps another, so the offsets are wrong")

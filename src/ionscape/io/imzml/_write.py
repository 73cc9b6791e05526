"""Write imzML: continuous, or processed where the spectra had their own m/z values."""

import hashlib
import uuid
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from ionscape import __version__
from ionscape.core import Dataset

from .._record import record_of
from ..axis import spectrum_type_of
from ._read import RECORD_NAME

_MICROMETRE = ' unitCvRef="UO" unitAccession="UO:0000017" unitName="micrometer"'


def _term(accession: str, name: str, value: object = "", unit: str = "") -> str:
    vocabulary = accession.partition(":")[0]
    term = f'cvRef="{vocabulary}" accession="{accession}" name="{name}"'
    return f'<cvParam {term} value="{value}"{unit}/>'


def _array_group(identifier: str, *terms: str) -> str:
    common = _term("MS:1000576", "no compression") + _term("IMS:1000101", "external data", "true")
    content = "".join(terms) + common
    return f'<referenceableParamGroup id="{identifier}">{content}</referenceableParamGroup>'


def _array(group: str, prefix: str) -> str:
    return (
        f'<binaryDataArray encodedLength="0"><referenceableParamGroupRef ref="{group}"/>'
        + _term("IMS:1000103", "external array length", "{length}")
        + _term("IMS:1000102", "external offset", f"{{{prefix}_offset}}")
        + _term("IMS:1000104", "external encoded length", f"{{{prefix}_bytes}}")
        + "<binary/></binaryDataArray>"
    )


def _spectrum_template(with_z: bool) -> str:
    return (
        '<spectrum id="spectrum={number}" index="{index}" defaultArrayLength="{length}">'
        '<referenceableParamGroupRef ref="spectrum"/><scanList count="1">'
        + _term("MS:1000795", "no combination")
        + '<scan instrumentConfigurationRef="instrument">'
        + _term("IMS:1000050", "position x", "{x}")
        + _term("IMS:1000051", "position y", "{y}")
        + _term("IMS:1000052", "position z", "{z}") * with_z
        + '</scan></scanList><binaryDataArrayList count="2">'
        + _array("mzArray", "mz")
        + _array("intensityArray", "intensity")
        + "</binaryDataArrayList></spectrum>\n"
    )


def _record(dataset: Dataset) -> str:
    runs = None
    if dataset.samples is not None:
        starts = np.flatnonzero(np.append(True, dataset.samples[1:] != dataset.samples[:-1]))
        runs = dataset.samples[starts].tolist(), np.diff(starts, append=dataset.n_pixels).tolist()
    placing = {"shape": dataset.shape, "origin": dataset.origin, "stride": dataset.stride}
    return record_of(dataset, pixels=dataset.n_pixels, samples=runs, **placing)


def _head(dataset: Dataset, cells: np.ndarray, identity: uuid.UUID, sha1: str) -> str:
    kind = spectrum_type_of(dataset)
    spectra = _term("MS:1000579", "MS1 spectrum")
    spectra += _term("MS:1000128" if kind == "profile" else "MS:1000127", f"{kind} spectrum")
    mode = ("IMS:1000031", "processed") if dataset._unbinned else ("IMS:1000030", "continuous")
    settings = _term("IMS:1000042", "max count of pixels x", cells[:, 2].max())
    settings += _term("IMS:1000043", "max count of pixels y", cells[:, 1].max())
    _, size_y, size_x = dataset.pixel_size_um
    if size_x and size_y:
        settings += _term("IMS:1000046", "pixel size (x)", size_x, _MICROMETRE)
        settings += _term("IMS:1000047", "pixel size y", size_y, _MICROMETRE)
    mz_unit = ' unitCvRef="MS" unitAccession="MS:1000040" unitName="m/z"'
    count_unit = ' unitCvRef="MS" unitAccession="MS:1000131" unitName="number of detector counts"'
    mz_terms = _term("MS:1000514", "m/z array", "", mz_unit), _term("MS:1000523", "64-bit float")
    count_terms = (
        _term("MS:1000515", "intensity array", "", count_unit),
        _term("MS:1000521", "32-bit float"),
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1">
<cvList count="3">
<cv id="MS" fullName="Mass Spectrometry Ontology" URI="http://purl.obolibrary.org/obo/ms.obo"/>
<cv id="UO" fullName="Unit Ontology" URI="http://purl.obolibrary.org/obo/uo.obo"/>
<cv id="IMS" fullName="Imaging MS Ontology"
 URI="http://www.maldi-msi.org/download/imzml/imagingMS.obo"/>
</cvList>
<fileDescription><fileContent>{spectra}{_term(*mode)}
{_term("IMS:1000080", "universally unique identifier", f"{{{identity}}}")}
{_term("IMS:1000091", "ibd SHA-1", sha1)}
</fileContent></fileDescription>
<referenceableParamGroupList count="3">
{_array_group("mzArray", *mz_terms)}
{_array_group("intensityArray", *count_terms)}
<referenceableParamGroup id="spectrum">
{spectra}{_term("MS:1000511", "ms level", 1)}</referenceableParamGroup>
</referenceableParamGroupList>
<softwareList count="1"><software id="ionscape" version="{__version__}">
{_term("MS:1000799", "custom unreleased software tool", "ionscape")}</software></softwareList>
<scanSettingsList count="1"><scanSettings id="scan">{settings}</scanSettings></scanSettingsList>
<instrumentConfigurationList count="1"><instrumentConfiguration id="instrument">
{_term("MS:1000031", "instrument model")}</instrumentConfiguration></instrumentConfigurationList>
<dataProcessingList count="1"><dataProcessing id="export">
<processingMethod order="1" softwareRef="ionscape">{_term("MS:1000544", "Conversion to mzML")}
<userParam name="{RECORD_NAME}" value={quoteattr(_record(dataset))}/>
</processingMethod></dataProcessing></dataProcessingList>
<run id="run" defaultInstrumentConfigurationRef="instrument">
<spectrumList count="{dataset.n_pixels}" defaultDataProcessingRef="export">
"""


def _contents(dataset: Dataset, blocks: Iterator[np.ndarray]) -> Iterator[bytes]:
    if dataset._unbinned is None:
        yield dataset.mz.astype("<f8").tobytes()
        yield from (block.astype("<f4", copy=False).tobytes() for block in blocks)
        return
    # The blocks are not used, but they set the pace of the progress bar and carry a cancel.
    for rows, _ in zip(dataset.row_blocks(), blocks, strict=True):
        for mz, values in dataset._unbinned.each(np.arange(rows.start, rows.stop)):
            finite = np.nan_to_num(values, posinf=0, neginf=0)
            yield mz.astype("<f8").tobytes() + finite.astype("<f4").tobytes()


def write_imzml(dataset: Dataset, path: Path, blocks: Iterator[np.ndarray]) -> None:
    identity = uuid.uuid4()
    digest = hashlib.sha1(identity.bytes, usedforsecurity=False)
    with path.with_suffix(".ibd").open("wb") as ibd:
        ibd.write(identity.bytes)
        for content in _contents(dataset, blocks):
            ibd.write(content)
            digest.update(content)
    # imzML counts from 1, and other readers lose whatever lies below that.
    cells = dataset.positions + np.maximum(np.array(dataset.origin) // dataset.stride, 1)
    template = _spectrum_template(with_z=bool((cells[:, 0] > 1).any()))
    shared = dataset._unbinned is None
    end = 16 + 8 * dataset.n_features * shared
    with path.open("w", encoding="utf-8") as xml:
        xml.write(_head(dataset, cells, identity, digest.hexdigest()))
        for index, length in enumerate(dataset._as_measured().lengths.tolist()):
            z, y, x = cells[index].tolist()
            start = end + 8 * length * (not shared)
            fields = {"index": index, "number": index + 1, "x": x, "y": y, "z": z, "length": length}
            fields |= {"mz_offset": 16 if shared else end, "mz_bytes": 8 * length}
            fields |= {"intensity_offset": start, "intensity_bytes": 4 * length}
            xml.write(template.format_map(fields))
            end = start + 4 * length
        xml.write("</spectrumList></run></mzML>\n")

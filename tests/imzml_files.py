"""imzML fixtures from literal XML, so that they share no code with the reader or the writer."""

import zlib
from dataclasses import dataclass, field

import numpy as np

UUID = bytes(range(16))
MZ = np.array([100.0, 200.5, 300.25])
COORDS = [(1, 1), (2, 1), (1, 2), (3, 2)]
VALUES = np.arange(1, 13).reshape(4, 3)
TYPES = {
    "f2": ("MS:1000520", "16-bit float"),
    "f4": ("MS:1000521", "32-bit float"),
    "f8": ("MS:1000523", "64-bit float"),
    "i1": ("IMS:1100000", "8-bit integer"),
    "i2": ("IMS:1100001", "16-bit integer"),
    "i4": ("MS:1000519", "32-bit integer"),
    "i8": ("MS:1000522", "64-bit integer"),
}
DOCUMENT = """<?xml version="1.0" encoding="UTF-8"?>
<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1">
<fileDescription><fileContent>
<cvParam cvRef="IMS" accession="IMS:1000080" name="universally unique identifier"
 value="{{00010203-0405-0607-0809-0A0B0C0D0E0F}}"/>
<cvParam cvRef="IMS" accession="IMS:1000030" name="continuous"/>
{kind}
</fileContent></fileDescription>
<referenceableParamGroupList count="2">
<referenceableParamGroup id="mzArray">
<cvParam cvRef="MS" accession="MS:1000514" name="m/z array"/>
<cvParam cvRef="MS" accession="{mz_type[0]}" name="{mz_type[1]}"/>{codec}
</referenceableParamGroup>
<referenceableParamGroup id="intensityArray">
<cvParam cvRef="MS" accession="MS:1000515" name="intensity array"/>
<cvParam cvRef="MS" accession="{value_type[0]}" name="{value_type[1]}"/>{codec}
</referenceableParamGroup>
</referenceableParamGroupList>
<scanSettingsList count="1"><scanSettings id="settings">
<cvParam cvRef="IMS" accession="IMS:1000046" name="pixel size (x)" value="30"
 unitAccession="UO:0000017" unitName="micrometer"/>
<cvParam cvRef="IMS" accession="IMS:1000047" name="pixel size y" value="50"
 unitAccession="UO:0000017" unitName="micrometer"/>
</scanSettings></scanSettingsList>
<instrumentConfigurationList count="1"><instrumentConfiguration id="one"/>
</instrumentConfigurationList>
<run id="run"><spectrumList count="{count}">
{spectra}</spectrumList></run>
</mzML>
"""
SPECTRUM = """<spectrum id="s{index}" index="{index}" defaultArrayLength="0">
<scanList count="1"><scan>
<cvParam cvRef="IMS" accession="IMS:1000050" name="position x" value="{x}"/>
<cvParam cvRef="IMS" accession="IMS:1000051" name="position y" value="{y}"/>{z}
</scan></scanList>
<binaryDataArrayList count="2">{arrays}</binaryDataArrayList></spectrum>
"""
Z = '<cvParam cvRef="IMS" accession="IMS:1000052" name="position z" value="{}"/>'
ARRAY = """
<binaryDataArray encodedLength="0"><referenceableParamGroupRef ref="{group}"/>
<cvParam cvRef="IMS" accession="IMS:1000103" name="external array length" value="{length}"/>
<cvParam cvRef="IMS" accession="IMS:1000102" name="external offset" value="{offset}"/>
<cvParam cvRef="IMS" accession="IMS:1000104" name="external encoded length" value="{size}"/>
<binary/></binaryDataArray>"""
CENTROID = '<cvParam cvRef="MS" accession="MS:1000127" name="centroid spectrum"/>'
PROFILE = '<cvParam cvRef="MS" accession="MS:1000128" name="profile spectrum"/>'
PLAIN = '<cvParam cvRef="MS" accession="MS:1000576" name="no compression"/>'
ZLIB = '<cvParam cvRef="MS" accession="MS:1000574" name="zlib compression"/>'


@dataclass
class Imzml:
    """`mz` is one array for continuous data, or a list of them. `edits` replace XML text."""

    mz: object = field(default_factory=lambda: MZ)
    values: object = field(default_factory=lambda: VALUES)
    coords: object = field(default_factory=lambda: COORDS)
    mz_type: str = "f8"
    value_type: str = "f4"
    zipped: bool = False
    kind: str = CENTROID
    edits: tuple = ()
    encoding: str = "utf-8"
    names: tuple = ("a.imzML", "a.ibd")

    def write(self, folder):
        spectra = []
        with (folder / self.names[1]).open("wb") as ibd:

            def array(group, values, dtype):
                content = np.asarray(values).astype(f"<{dtype}").tobytes()
                content = zlib.compress(content) if self.zipped else content
                offset = ibd.tell()
                ibd.write(content)
                return ARRAY.format(
                    group=group, length=len(values), offset=offset, size=len(content)
                )

            ibd.write(UUID)
            shared = None if isinstance(self.mz, list) else array("mzArray", self.mz, self.mz_type)
            for index, (values, (x, y, *z)) in enumerate(
                zip(self.values, self.coords, strict=True)
            ):
                arrays = shared or array("mzArray", self.mz[index], self.mz_type)
                arrays += array("intensityArray", values, self.value_type)
                spectra.append(
                    SPECTRUM.format(
                        index=index, x=x, y=y, z=Z.format(*z) if z else "", arrays=arrays
                    )
                )
        text = DOCUMENT.format(
            kind=self.kind,
            mz_type=TYPES[self.mz_type],
            value_type=TYPES[self.value_type],
            codec=ZLIB if self.zipped else PLAIN,
            count=len(spectra),
            spectra="".join(spectra),
        )
        for old, new in self.edits:
            assert old in text, old
            text = text.replace(old, new)
        (folder / self.names[0]).write_bytes(text.encode(self.encoding))
        return folder / self.names[0]


def raster(count, width=None):
    width = width or int(np.sqrt(count))
    return [(1 + index % width, 1 + index // width) for index in range(count)]

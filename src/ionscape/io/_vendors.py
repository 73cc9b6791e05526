"""What to do with a file that only its vendor's software can read."""

from pathlib import Path

_BRUKER = "Bruker data. In SCiLS Lab or flexImaging, export it as imzML"
_SCILS = "a SCiLS Lab project. In SCiLS Lab, export it as imzML, or its spectra and spots as CSV"
_SHIMADZU = "Shimadzu data. Export it as imzML with Shimadzu's converter"
_IONTOF = "IONTOF data. In SurfaceLab, export it as imzML"
_SCIEX = "SCIEX data. Convert it to mzML with msconvert, then to imzML with imzMLConverter"
_MZML = "a list of spectra with no image. Convert it to imzML with imzMLConverter"
_WORKBOOK = "a workbook. Save the sheet as CSV"
_ADVICE = {
    **dict.fromkeys(
        (".d", ".tdf", ".tdf_bin", ".tsf", ".tsf_bin", ".baf", ".mis", ".mcf"), _BRUKER
    ),
    **dict.fromkeys((".slx", ".sbd", ".sl"), _SCILS),
    **dict.fromkeys((".imdx", ".kbd"), _SHIMADZU),
    **dict.fromkeys((".itm", ".ita", ".itax", ".grd"), _IONTOF),
    **dict.fromkeys((".wiff", ".wiff2"), _SCIEX),
    **dict.fromkeys((".mzml", ".mzxml"), _MZML),
    **dict.fromkeys((".xlsx", ".xls", ".ods"), _WORKBOOK),
    ".raw": "Thermo data. Convert it to imzML with the imaging source's software or imzMLConverter",
}


def conversion_advice(path: Path) -> str | None:
    advice = _ADVICE.get(path.suffix.lower())
    if path.suffix.lower() == ".raw" and path.is_dir():
        advice = "Waters data. In HD Imaging, export it as imzML or as text"
    return advice and f"{path.name} is {advice}, and open that."

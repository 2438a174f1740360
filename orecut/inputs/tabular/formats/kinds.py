"""Tells a file's format by its content. One that orecut does not read is named, with how to export from it."""

import io
import re
from zipfile import BadZipFile, ZipFile

from orecut.errors import InputError

WORKBOOKS = ("xlsx", "xlsb", "xls", "ods")
PROJECTS = ("omf1", "omf2", "omf2_alpha")
EXPORT = "to write CSV, with centroids, block sizes, density and grades"
FROM_STUDIO = f"In Studio, use Data > Export, or the OUTPUT process with CSV=1, {EXPORT}"

_SIGNATURES = {b"PAR1": "parquet", b"\x84\x83\x82\x81": "omf1"}
_ZIP_PARTS = {"workbook.xml": "xlsx", "xl/workbook.bin": "xlsb", "index.json.gz": "omf2", "project.json": "omf2_alpha"}
_BY_SUFFIX = {
    ".dmx": f"a Datamine .dmx file. {FROM_STUDIO}",
    ".bmf": f"a Vulcan block model. In Vulcan, use Block > Transfer > Export ASCII {EXPORT}",
    ".mdl": f"a Surpac block model. In Surpac, use Block model > Export > Centroids to CSV file {EXPORT}",
    ".fbm": f"a Surpac free block model. In Surpac, export its centroids {EXPORT}",
    ".geoh5": f"a geoh5 workspace. In Geoscience ANALYST, export the block model as OMF, or {EXPORT}",
    ".gmdlb": f"a Deswik block model. In Deswik, export it {EXPORT}",
    ".aproj": f"a Leapfrog project. In Leapfrog, export the block model as OMF, or {EXPORT}",
    ".numbers": "an Apple Numbers spreadsheet. Export it to Excel or CSV",
    ".shp": "a shapefile. Save its attribute table as CSV",
    ".dbf": "a dBASE table. Open it in a spreadsheet, and save it as CSV",
    ".dxf": "a DXF drawing, which holds no table. Export the block model as CSV",
}
_AS_CSV = "Save its table as CSV or Parquet"
_BY_CONTENT = {
    rb"%PDF": "a PDF. Copy the table into a spreadsheet, and save that",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`",
    rb"7z\xbc\xaf|Rar!|\xfd7zXZ|\x28\xb5\x2f\xfd|BZh\d1AY|.{257}ustar": "an archive. Unpack it, or pack it with gzip",
    rb"\x89HDF": f"an HDF5 file, as geoh5 workspaces and NetCDF 4 files are. {_AS_CSV}",
    rb"CDF[\x01\x02\x05]": f"a NetCDF file. {_AS_CSV}",
    rb"ARROW1|FEA1": f"an Arrow (Feather) file. {_AS_CSV}",
    rb"Obj\x01|ORC[\0-\x1f]": f"an Avro or ORC file. {_AS_CSV}",
    rb"\x93NUMPY|\x80[\x02-\x05]": f"a NumPy or Python pickle file. {_AS_CSV}",
    rb"MATLAB \d\.\d MAT": f"a MATLAB file. {_AS_CSV}",
    rb"....Standard (Jet|ACE) DB": "an Access database. In Access, export the table as CSV",
    rb"AC10\d\d\0": "an AutoCAD drawing, which holds no table. Export the block model as CSV",
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*": "a picture. Give the table itself",
    rb"# vtk DataFile|(<\?xml[^>]*>\s*)?<VTKFile": f"a VTK file. In ParaView, use Cell Centers and Save Data {EXPORT}",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "a web page or XML. If Excel opens it, save it as .xlsx",
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"': f"JSON. {_AS_CSV}",
}


def _zip_kind(file: io.BufferedReader, shown: str) -> str:
    try:
        with ZipFile(file) as archive:
            parts = archive.namelist()
    except (BadZipFile, OSError, ValueError, NotImplementedError):
        raise InputError(f"{shown}: is a damaged workbook or zip archive, or was cut short. Copy it again.") from None
    for ending, kind in _ZIP_PARTS.items():
        if any(part.endswith(ending) for part in parts):
            return kind
    if "content.xml" in parts:
        return "ods"
    if any(part.startswith(("word/", "ppt/")) for part in parts):
        raise InputError(
            f"{shown}: is a Word or PowerPoint document. Copy the table into a spreadsheet, and save that."
        )
    raise InputError(f"{shown}: is a zip archive, but not a workbook or an OMF project. Unpack it, or save as CSV.")


def file_kind(file: io.BufferedReader, shown: str, suffix: str) -> str:
    """One of WORKBOOKS or PROJECTS, or parquet, datamine or text."""
    head = file.peek(512)[:512]
    if suffix in _BY_SUFFIX:
        raise InputError(f"{shown}: is {_BY_SUFFIX[suffix]}.")
    if head.startswith(b"PK\x03\x04"):
        return _zip_kind(file, shown)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        if suffix in (".doc", ".ppt", ".msg"):
            raise InputError(f"{shown}: is an Office document or a mail. Save its table as a workbook.")
        return "xls"
    if kind := _SIGNATURES.get(head[:4]):
        return kind
    for pattern, what in _BY_CONTENT.items():
        if re.match(pattern, head, re.DOTALL):
            raise InputError(f"{shown}: is {what}.")
    if suffix == ".omf":
        raise InputError(f"{shown}: is not Open Mining Format 1 or 2. In your mining package, export it {EXPORT}.")
    return "datamine" if suffix == ".dm" else "text"

"""Tells a file's format by its content. One that orecut does not read is named, with how to export from it."""

import io
import re
from zipfile import BadZipFile, ZipFile

from orecut.config.limits import MAX_WORKBOOK_BYTES
from orecut.errors import InputError

WORKBOOKS = ("xlsx", "xlsb", "xls", "ods")
PROJECTS = ("omf1", "omf2", "omf2_alpha")
EXPORT = "to write CSV, with centroids, block sizes, density and grades"
FROM_STUDIO = f"In Studio, use Data > Export, or the OUTPUT process with CSV=1, {EXPORT}"
_AS_CSV = "Save its table as CSV or Parquet"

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
    ".sgems": "an SGeMS object. In SGeMS, save it in the GSLIB format",
    ".rds": f"an R data file. {_AS_CSV}",
    ".rdata": f"an R data file. {_AS_CSV}",
    ".npz": f"a NumPy archive. {_AS_CSV}",
    ".shp": "a shapefile. Save its attribute table as CSV",
    ".dbf": "a dBASE table. Open it in a spreadsheet, and save it as CSV",
    ".dxf": "a DXF drawing, which holds no table. Export the block model as CSV",
}
_BY_CONTENT = {
    rb"%PDF": "a PDF. Copy the table into a spreadsheet, and save that",
    rb"\{\\rtf": "a text document. Copy the table into a spreadsheet, and save that",
    rb"\x09[\0\x02\x04][\x04-\x08]\0": "a worksheet of Excel 4 or older. Open it, and save it as .xlsx",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`",
    rb"7z\xbc\xaf|Rar!|\xfd7zXZ|\x28\xb5\x2f\xfd|BZh\d1AY|.{257}ustar": "an archive. Unpack it, or pack it with gzip",
    rb"\x89HDF": f"an HDF5 file, as geoh5 workspaces and NetCDF 4 files are. {_AS_CSV}",
    rb"CDF[\x01\x02\x05]": f"a NetCDF file. {_AS_CSV}",
    rb"ARROW1|FEA1": f"an Arrow (Feather) file. {_AS_CSV}",
    rb"Obj\x01|ORC[\0-\x1f]": f"an Avro or ORC file. {_AS_CSV}",
    rb"\x93NUMPY|\x80[\x02-\x05]": f"a NumPy or Python pickle file. {_AS_CSV}",
    rb"<stata_dta>|\$FL[23]@|\0{12}\xc2\xea\x81\x60": f"a Stata, SPSS or SAS file. {_AS_CSV}",
    rb"GOCAD [A-Z]": f"a GOCAD object. In GOCAD, export it {EXPORT}",
    rb"MATLAB \d\.\d MAT": f"a MATLAB file. {_AS_CSV}",
    rb"....Standard (Jet|ACE) DB": "an Access database. In Access, export the table as CSV",
    rb"AC10\d\d\0": "an AutoCAD drawing, which holds no table. Export the block model as CSV",
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*": "a picture. Give the table itself",
    rb"# vtk DataFile|(<\?xml[^>]*>\s*)?<VTKFile": f"a VTK file. In ParaView, use Cell Centers and Save Data {EXPORT}",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "a web page or XML. If Excel opens it, save it as .xlsx",
    rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"': f"JSON. {_AS_CSV}",
}


def _zip_kind(file: io.BufferedReader, shown: str, suffix: str) -> str:
    try:
        with ZipFile(file) as archive:
            parts = archive.namelist()
    except (BadZipFile, OSError, ValueError, NotImplementedError):
        raise InputError(f"{shown}: is a damaged workbook or zip archive, or was cut short. Copy it again.") from None
    for ending, kind in _ZIP_PARTS.items():
        if any(part.endswith(ending) for part in parts):
            return kind
    if any(part.startswith(("word/", "ppt/")) for part in parts) or suffix in (".odt", ".odp"):
        raise InputError(f"{shown}: is a text document or slides. Copy the table into a spreadsheet, and save that.")
    if "content.xml" in parts:
        return "ods"
    raise InputError(f"{shown}: is a zip archive, but not a workbook or an OMF project. Unpack it, or save as CSV.")


def _office_kind(file: io.BufferedReader, shown: str, suffix: str) -> str:
    """Older Office files share a container with any workbook that has a password. It names its parts in UTF-16."""
    content = file.read(MAX_WORKBOOK_BYTES)
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise InputError(f"{shown}: has a password or a sensitivity label. Save a copy without it, or as CSV.")
    has_sheets = any(name.encode("utf-16-le") in content for name in ("Workbook", "Book"))
    if suffix in (".doc", ".ppt", ".msg") or not (has_sheets or suffix.startswith(".xl")):
        raise InputError(f"{shown}: is an Office document, a mail or the like. Save its table as a workbook.")
    return "xls"


def file_kind(file: io.BufferedReader, shown: str, suffix: str) -> str:
    """One of WORKBOOKS or PROJECTS, or parquet, datamine or text."""
    head = file.peek(512)[:512]
    if suffix in _BY_SUFFIX:
        raise InputError(f"{shown}: is {_BY_SUFFIX[suffix]}.")
    if head.startswith(b"PK\x03\x04"):
        return _zip_kind(file, shown, suffix)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return _office_kind(file, shown, suffix)
    if kind := _SIGNATURES.get(head[:4]):
        return kind
    for pattern, what in _BY_CONTENT.items():
        if re.match(pattern, head, re.DOTALL):
            raise InputError(f"{shown}: is {what}.")
    if suffix == ".omf":
        raise InputError(f"{shown}: is not Open Mining Format 1 or 2. In your mining package, use its export {EXPORT}.")
    return "datamine" if suffix == ".dm" else "text"

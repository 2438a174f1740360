"""Formats that orecut does not read, each named with how to export from it."""

from orecut.errors import InputError

_NATIVE = {
    **dict.fromkeys((".dm", ".dmx"), "a Datamine file. In Studio, use Data > Export, or the OUTPUT process with CSV=1"),
    ".bmf": "a Vulcan block model. In Vulcan, use Block > Transfer > Export ASCII",
    ".mdl": "a Surpac block model. In Surpac, use Block model > Export > Centroids to CSV file",
    ".fbm": "a Surpac free block model. In Surpac, export its centroids",
    ".omf": "an Open Mining Format project. Open it in your mining package, and export the block model",
}
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as .xlsx without one, or as CSV",
    b"%PDF": "a PDF. Copy the table into a spreadsheet, and save that",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with `git lfs pull`",
    **dict.fromkeys(
        (b"7z\xbc\xaf", b"Rar!", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"BZh91AY"),
        "an archive. Unpack it, or pack it with gzip",
    ),
}


def require_supported(shown: str, suffix: str, magic: bytes) -> None:
    if kind := _NATIVE.get(suffix):
        raise InputError(f"{shown}: is {kind} to write CSV, with centroids, block sizes, density and grades.")
    for mark, kind in _UNSUPPORTED.items():
        if magic.startswith(mark):
            raise InputError(f"{shown}: is {kind}.")

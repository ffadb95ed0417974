"""The text in a file, whatever its encoding, and whether it is zipped, gzipped or a workbook."""

import codecs
import csv
import gzip
import io
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from mibench._errors import InputError

MAX_UNZIPPED_BYTES = 4 * 2**30
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")

_CHUNK = 2**24


def decode(content: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or, failing those, the Western code page of Windows."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", errors="replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    head = content[:400]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(high_bytes) / 2:
            return content.decode(encoding, errors="replace")
    try:
        return content.decode("utf-8").lstrip("\ufeff")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def table_text(path: Path) -> str:
    """Return the text of a table. A workbook gives its one filled sheet, separated by tabs."""
    try:
        content = _unpack(path)
        text = _sheet_text(content, path) if content.startswith(b"PK\3\4") else decode(content)
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{path} cannot be unzipped ({error}). Copy or save it again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    text = text.rstrip("\0\x1a")
    if "\0" in text or text.startswith("\ufffd"):
        raise InputError(f"{path} is not a CSV table: it holds binary data. Save it as UTF-8 CSV.")
    if not text or text.isspace():
        raise InputError(f"{path} is empty. Give a table with a header and rows.")
    return text


def _unpack(path: Path) -> bytes:
    with path.open("rb") as file:
        magic = file.read(4)
    if magic.startswith(b"\x1f\x8b"):
        # gzip states its size only modulo 4 GiB, so count first, and hold nothing meanwhile.
        with gzip.open(path) as stream:
            while stream.read(_CHUNK):
                check_unzipped_size(path, stream.tell())
            stream.seek(0)
            return stream.read()
    if magic != b"PK\3\4":
        return path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        check_unzipped_size(path, sum(member.file_size for member in archive.infolist()))
        if "[Content_Types].xml" in archive.namelist():
            return path.read_bytes()
        tables = [
            str(name)
            for name in map(PurePosixPath, archive.namelist())
            if name.suffix.lower() in TABLE_SUFFIXES and not name.name.startswith(".")
        ]
        tables = [name for name in tables if not name.lower().endswith(".txt")] or tables
        if len(tables) != 1:
            raise InputError(
                f"{path} holds {len(tables)} tables, not one "
                f"({', '.join(archive.namelist()[:10])}). Unzip it, and name the files inside."
            )
        with archive.open(tables[0]) as member:
            return member.read(archive.getinfo(tables[0]).file_size)


def check_unzipped_size(path: Path, size: int) -> None:
    """Refuse a compressed file that would fill the memory."""
    if size > MAX_UNZIPPED_BYTES:
        raise InputError(
            f"{path} unzips to over {MAX_UNZIPPED_BYTES / 2**30:g} GiB, which is larger than the "
            "limit for one file. Split it into runs."
        )


def _sheet_text(content: bytes, path: Path) -> str:
    import openpyxl  # slow to import, and seldom needed

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unzipped_size(path, sum(member.file_size for member in archive.infolist()))
    sheets = {}
    try:
        for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True):
            sheet.reset_dimensions()  # some programs state them wrongly
            rows = [row for row in sheet.values if any(cell is not None for cell in row)]
            if rows and sheet.sheet_state == "visible":
                sheets[sheet.title] = rows
    except (KeyError, ValueError, TypeError, SyntaxError, OSError) as error:
        raise InputError(f"{path} is not a readable workbook ({error}). Save it as CSV.") from None
    # A sheet with one column holds notes.
    tables = {name: rows for name, rows in sheets.items() if max(map(len, rows)) > 1} or sheets
    if len(tables) > 1:
        raise InputError(
            f"{path} has several filled sheets ({', '.join(tables)}). Save the table on its own."
        )
    rows = next(iter(tables.values()), [])
    width = max(map(len, rows), default=0)
    text = io.StringIO()
    csv.writer(text, delimiter="\t").writerows([*row, *[None] * (width - len(row))] for row in rows)
    return text.getvalue()

"""Name a file that is not read here, or a download that failed, and say what to do."""

import re

from tracers_frames._common.errors import InputError

_AS_CSV = "and save the columns as CSV"
_HAPI_BINARY = "HAPI binary data. Fetch it again with format=csv&include=header"
# The first that matches holds.
_BINARY_FORMATS = {
    rb"PK\x03\x04.*(\[Content_Types]|xl/|_rels/|docProps/|opendocument)|\xd0\xcf\x11\xe0": (
        "a spreadsheet or other office file. Save it as CSV first"
    ),
    rb"\x93NUMPY|PK\x03\x04.{26}[\w.]+\.npy": f"a NumPy file. Open it with numpy.load, {_AS_CSV}",
    rb"PK(\x03\x04|\x05\x06)": "a ZIP archive. Unpack it. Save it as CSV if it is a spreadsheet",
    rb".{257}ustar[\0 ]": "a tar archive. Unpack it first",
    rb"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
    rb"Rar!\x1a": "a RAR archive. Unpack it first",
    rb"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it first",
    rb"\x1f\x9d": "compressed with Unix compress. Unpack it first",
    rb"\x1f\x8b": "compressed with gzip. Unpack it first",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB file. Save the columns as CSV, with writetable",
    rb"SR\0[\x04\x06]": f"an IDL save file. Open it with scipy.io.readsav, {_AS_CSV}",
    rb"\x89HDF|\x0e\x03\x13\x01": f"an HDF or netCDF-4 file. Open it with xarray, {_AS_CSV}",
    rb"CDF[\x01\x02\x05]": f"a netCDF file, not NASA's CDF. Open it with xarray, {_AS_CSV}",
    rb"SIMPLE  = {20}T": f"a FITS file. Open it with astropy, {_AS_CSV}",
    rb"ARROW1\0|FEA1": "an Arrow or Feather file. Save it as Parquet first",
    rb"\x80[\x02-\x05][\x95c(\]}]": "a Python pickle. Save the columns as CSV or Parquet",
    rb"SQLite format 3\0": "an SQLite database. Export the table as CSV",
    rb"%PDF-\d|\x89PNG|\xff\xd8\xff|GIF8[79]a": "a PDF or a picture. Fetch the data behind it",
    rb"\d{4}-[\d-]+T[\d:.]+(Z\0*|\0+)(?![,;|/\t\r\n ]).{0,16}[^\t-\r -~]": _HAPI_BINARY,
    rb"\0{64,}\Z": "blank at its start, as an unfinished download is. Fetch it again",
}
_FETCH_AGAIN = "Check the address and any login, and fetch the file itself"
_PROLOGUE = r"(<\?xml[^>]*>\s*|<!--.*?-->\s*)*+"
_TEXT_FORMATS = {
    r"version https://git-lfs": "a Git LFS pointer, not the file itself. Run git lfs pull",
    r"(\.\./|/|\.git/)\S*annex/objects/": "a git-annex pointer, not the file. Run git annex get",
    rf"{_PROLOGUE}<(!doctype html|html|head|body|title|meta|script|h1)\b": (
        "a web page{quote}, not data. " + _FETCH_AGAIN
    ),
    rf"{_PROLOGUE}<(\w+:)?(error|exception)"
    r'|(\[\s*)?\{(?!.*"(MEAN_MOTION|parameters|data)").*"(errors?|message|detail)"\s*:'
    r"|(?=[^=]{0,500}\Z)(HTTP/|[45]\d\d\W+[a-z]{2}|error[: ]|no [\w ]+ found|not found|forbidden"
    r"|access denied|unauthorized|invalid query|bad request|internal server)": (
        "a server's error message{quote}, not data. " + _FETCH_AGAIN
    ),
}
_QUOTED = (r"<(?:title|message)>([^<]+)", r'"(?:error|message|detail)"\s*:\s*"([^"]+)', r"\A(\w.*)")
# A header may be that of the CSV, so the rows are the other witness.
_BINARY_AFTER_HEADER = re.compile(
    r'"format"\s*:\s*"binary"|\n\d{4}-[\d-]+T[\d:.]+Z?[^,\n]{0,16}[^\t\n -~]'
)
_NUMBER = re.compile(r"[-+]?\d*[.,]?\d+\.?(e[-+]?\d+)?", re.IGNORECASE)
HEAD_CHARACTERS = 2**17


def refuse_foreign_content(content: bytes, source: str) -> None:
    """For a reader that has failed on this content, and would give a vaguer reason."""
    if not content.strip():
        raise empty_file_error(source)
    refuse_foreign_bytes(content, source)
    refuse_foreign_text(content[:HEAD_CHARACTERS].decode(errors="replace"), source)


def empty_file_error(source: object) -> InputError:
    return InputError(f"{source} is empty. Fetch it again, or check what made it.")


def refuse_foreign_bytes(head: bytes, source: str) -> None:
    for signature, cause in _BINARY_FORMATS.items():
        if re.match(signature, head[:1024], re.DOTALL):
            raise InputError(f"{source} is {cause}.")


def refuse_foreign_text(head: str, source: str) -> None:
    """Listings come inside web pages too, so text with a row of numbers passes."""
    head = head[:HEAD_CHARACTERS].lstrip("\ufeff \t\r\n")
    if re.match(r"#\W*\{", head) and _BINARY_AFTER_HEADER.search(head):
        raise InputError(f"{source} is {_HAPI_BINARY}.")
    for opening, cause in _TEXT_FORMATS.items():
        if re.match(opening, head, re.IGNORECASE | re.DOTALL) and not has_row_of_numbers(head):
            found = next(filter(None, (re.search(p, head, re.IGNORECASE) for p in _QUOTED)), None)
            words = "".join(filter(str.isprintable, " ".join(found[1].split()))) if found else ""
            quote = f' ("{words[:100]}")' if words else ""
            raise InputError(f"{source} is {cause.format(quote=quote)}.")


def has_row_of_numbers(text: str) -> bool:
    rows = (line for line in text.split("\n") if not re.search(r"[<>{}\[\]=]", line))
    cells = (re.split(r'[\s,;|"]+', row) for row in rows)
    return any(sum(len(c) < 40 and bool(_NUMBER.fullmatch(c)) for c in row) >= 3 for row in cells)

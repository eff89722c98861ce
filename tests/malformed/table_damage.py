"""Damages a table, or spells it another way."""

import io
import random
import re
import zipfile

import openpyxl
import xlwt
from odf import opendocument, table, text

from tests.malformed.trials import Case

BAD_CELLS = ["", "?", "n/a", "nan", "inf", "-inf", "#REF!", "#DIV/0!", "oops", "12x", "1..2", "--3"]
BAD_CELLS += ["1e", "0x1F", "1_0", "1e999", "9" * 400, "x" * 5000, "4\x007", "\x1b[2J", "=1+1"]
BAD_CELLS += ["2024-13-45", "25:61", "\u00bd", "5\u00b2", "7%", "(7)", "1/2", "1 2", "Total"]
BAD_CELLS += ["1" + " " * 5000 + "1x1", "-" * 5000 + "x"]
ODD_CELLS = ["0", "-1", "-0", "1e308", "1e99", "1e29", "1e-320", "1e-99", "99999999999999999999"]
ODD_CELLS += ["\u0663", "0001-01-01", "9999-12-31", "2199-12-31 23:59:60", "1700-01-01", "true"]
ODD_CELLS += ["1,5", "a|b", "|", "12:30", "1711389600", "20240301", "5 min", "7+", "a\nb"]
ODD_NAMES = ["", "time", "count", "total", "masked", "a|b", "|", "7", "2024-01-01", "(ms)", "FT"]
ODD_NAMES += ["x" * 5000, "(" * 999, "cause", "lost", "unit", "status", "year", "date"]
_IN_XML = [
    b"",
    b"0",
    b"-1",
    b"4000000000",
    b"1e999",
    b"NaN",
    b"A0",
    b"A1:XFD1048576",
    b"\xff",
    b"e",
]
_IN_XML += [
    b"ZZZZZZZZZZ1",
    b"xfd1048576",
    b"d",
    b"date",
    b"s",
]
SMALL_TABLE = [["week", "bugs"], ["1", "9"], ["2", "5"], ["3", "6"], ["4", "2"], ["5", "1"]]
_ROW, _CELL = b"<table:table-row", b"<table:table-cell"
_FAR_ROW = b'</row><row r="1000000">' + b"<c><v>1</v></c>" * 9000 + b"</row></sheetData>"
_VAST = [
    ("xlsx", b'"B4"', b'"xfd1048576"', "refused"),
    ("xlsx", b'r="B4"', b'r = "XFD1048576"', "refused"),
    ("xlsx", b'r="B4"', b'x=">" r="XFD1048576"', "refused"),
    ("xlsx", b"</row></sheetData>", _FAR_ROW, "refused"),
    ("xlsx", b'"A1:B6"', b'"A1:XFD1048576"', "told"),
    ("xlsx", b"<sheetData>", b'<sheetData><row r="1"><c r="XFD1048576"></c></row>', "told"),
    ("xlsx", b"</sheetData>", b'</sheetData><mergeCells count="4000000000"/>', "told"),
    ("ods", _ROW + b">", _ROW + b' table:number-rows-repeated="+900000000">', "refused"),
    ("ods", _ROW + b">", _ROW + b' table:number-rows-repeated = "900000000">', "refused"),
    ("ods", _ROW + b">", _ROW + b' table:number-rows-repeated="&#57;00000000">', "refused"),
    ("ods", _CELL + b" ", _CELL + b' table:number-columns-repeated="+900000000" ', "refused"),
    ("ods", b"bugs<", b'bugs<text:s text:c="2000000000"/><', "told"),
]
_PIECES = [*',;\t\n\r"|.- 09:/\0', "", "\n\n", '""', "\ufeff", "\x1a", "\u78c1", "sep=", "e9"]


def written(rows, delimiter=",", end="\n"):
    def cell(own):
        special = any(mark in own for mark in (delimiter, '"', "\n"))
        return '"' + own.replace('"', '""') + '"' if special else own

    return "".join(delimiter.join(map(cell, row)) + end for row in rows)


def _with(rows, row, column, cell):
    changed = [list(own) for own in rows]
    changed[row][column] = cell
    return changed


def _places(rows):
    """Readers treat the first and the last row apart from the rest."""
    return [(row, column) for row in (1, 3, len(rows) - 1) for column in range(len(rows[0]))]


def damaged_cells(rows):
    for row, column in _places(rows):
        for cell in [*BAD_CELLS, *ODD_CELLS]:
            # Damage to a name gives another name.
            valued = rows[row][column][0].isdigit() and cell in BAD_CELLS
            # An empty line at either end of a table is no row.
            valued &= bool(cell) or len(rows[0]) > 1 or row == 3
            change = f"cell {row}, {column} is {cell[:20]!r}"
            yield Case(change, written(_with(rows, row, column, cell)), _told_if(valued))
    for column in range(len(rows[0])):
        for name in [*ODD_NAMES, rows[0][column - 1]]:
            yield Case(f"column {column} is {name[:20]!r}", written(_with(rows, 0, column, name)))
        for cell in [*BAD_CELLS, *ODD_CELLS]:
            body = [[*row[:column], cell, *row[column + 1 :]] for row in rows[1:]]
            yield Case(f"column {column} holds {cell[:20]!r}", written([rows[0], *body]))


def _told_if(condition):
    return "told" if condition else "either"


def damaged_rows(rows):
    lines = written(rows).splitlines(keepends=True)
    for row, column in _places(rows):
        own = rows[row]
        for change, cells in [
            ("lacks", own[:column] + own[column + 1 :]),
            ("doubles", own[: column + 1] + own[column:]),
        ]:
            content = written([*rows[:row], cells, *rows[row + 1 :]])
            yield Case(f"row {row} {change} cell {column}", content, _told_if(len(own) > 1))
        for last in range(row, len(rows)):
            marked = _with(rows, row, column, '"' + own[column])
            marked[last][column] += '"' * (last > row)
            content = "".join(",".join(cells) + "\n" for cells in marked)
            yield Case(f"a quotation from row {row} to {last}, column {column}", content, "told")
    for row in range(1, len(rows) + 1):
        yield Case(
            f"a header in row {row}", "".join([*lines[:row], lines[0], *lines[row:]]), "told"
        )
        yield Case(f"only {row} rows", "".join(lines[:row]))
        yield Case(f"row {row} twice", "".join(lines[:row] + lines[row - 1 :]))


def damaged_bytes(content, seed, count):
    """For any kind of file."""
    content, rng = content.encode() if isinstance(content, str) else content, random.Random(seed)
    for number in range(count):
        changed = content
        for _ in range(rng.randint(1, 3)):
            place = rng.randrange(len(changed) + 1)
            piece = rng.choice(_PIECES).encode() if rng.random() < 0.8 else rng.randbytes(1)
            changed = changed[:place] + piece + changed[place + rng.choice([0, 1, 1, 4, 9999]) :]
        yield Case(f"random damage {number}", changed)


def respellings(rows):
    plain = written(rows)
    for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"):
        yield Case(encoding, plain.encode(encoding), "same")
    for encoding in ("utf-32-le", "utf-7", "cp037"):
        yield Case(encoding, plain.encode(encoding), "told")
    forms = {
        "tabs": written(rows, "\t"),
        "decimal commas": written(rows, ";").replace(".", ","),
        "Windows line ends": written(rows, end="\r\n"),
        "no last line end": plain[:-1],
        "a title": "Plant 7: export\n\n" + plain,
        "quoted": "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows),
        "padded": written([[f" {cell} " for cell in row] for row in rows]),
        "an empty last column": written([[*row, ""] for row in rows]),
        "empty last rows": plain + "\n\n",
        "zeros after the end": plain + "\0" * 50,
    }
    for change, content in forms.items():
        yield Case(change, content, "same")
    for form in WORKBOOKS:
        yield Case(form, workbook(form, rows), "same")


def damaged_workbooks(rows, count):
    for form in WORKBOOKS:
        for row, column in _places(rows):
            content = workbook(form, _with(rows, row, column, "#DIV/0!"))
            valued = rows[row][column][0].isdigit()
            yield Case(f"{form}: cell {row}, {column} is an error", content, _told_if(valued))
        content, rng = workbook(form, rows), random.Random(0)
        for number in range(count):
            damage = _overwritten if form == "xls" or number % 5 == 0 else _with_damaged_xml
            yield Case(f"{form}: random damage {number}", damage(content, rng))


def _overwritten(content, rng):
    """Zeros are mostly padding, so other bytes are chosen."""
    changed = bytearray(content)
    used = [place for place, byte in enumerate(content) if byte not in (0, 255)]
    for place in rng.sample(used, rng.randint(1, 4)):
        changed[min(place + rng.randint(0, 3), len(content) - 1)] = rng.choice([0, 1, 2, 127, 255])
    return bytes(changed[: rng.choice([None] * 9 + [rng.choice(used)])])


def _with_damaged_xml(content, rng):
    members = _members(content)
    name = rng.choice([name for name in members if re.search("sheet|book|Strings|content", name)])
    xml = members[name]
    spot = rng.choice(list(re.finditer(rb'(?<==")[^"]*|(?<=>)[^<]+|<[^<>]*>', xml)))
    members[name] = xml[: spot.start()] + rng.choice([*_IN_XML, spot[0] * 2]) + xml[spot.end() :]
    return _zipped(members)


def vast_workbooks():
    """A few bytes that ask for all of memory."""
    for form, old, new, expected in _VAST:
        members = _members(workbook(form, SMALL_TABLE))
        assert any(old in xml for xml in members.values())
        changed = {name: xml.replace(old, new) for name, xml in members.items()}
        yield Case(f"{form}: {new[:60]}", _zipped(changed), expected)
    members = _members(workbook("xlsx", SMALL_TABLE))
    renamed = {
        name.replace("sheet1.xml", "sheet1.dat"): xml.replace(b"sheet1.xml", b"sheet1.dat").replace(
            b'"B4"', b'"XFD1048576"'
        )
        for name, xml in members.items()
    }
    yield Case("xlsx: a sheet under another suffix", _zipped(renamed), "refused")


def _members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def workbook(form, rows):
    """Numbers are stored as numbers, and "#DIV/0!" as an error."""
    file = io.BytesIO()
    WORKBOOKS[form]([[_stored(cell) for cell in row] for row in rows]).save(file)
    return file.getvalue()


def _stored(cell):
    return float(cell) if cell.replace(".", "", 1).isdigit() else cell


def _xlsx(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def _xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet")
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            if cell == "#DIV/0!":
                sheet.row(number).set_cell_error(column, cell)
            else:
                formula = str(cell).startswith("=")
                sheet.write(number, column, xlwt.Formula(cell[1:]) if formula else cell)
    return book


def _ods(rows):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Sheet")
    book.spreadsheet.addElement(sheet)
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for cell in row:
            if cell == "#DIV/0!":
                # As LibreOffice writes an error: its value is empty, and only its text shows it.
                own = table.TableCell(formula="of:=1/0", valuetype="string", stringvalue="")
            elif isinstance(cell, float):
                own = table.TableCell(valuetype="float", value=cell)
            else:
                own = table.TableCell(valuetype="string")
            own.addElement(text.P(text=str(cell)))
            line.addElement(own)
    return book


WORKBOOKS = {"xlsx": _xlsx, "xls": _xls, "ods": _ods}

"""Small files with made-up names, and a way to read them."""

import io
import json
import zipfile
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import openpyxl

from rcm_files.reading import Reading

EXAMPLES = Path(__file__).parents[2] / "examples"
TABLES = EXAMPLES / "tables"
MISREAD = Path(__file__).parent / "misread"

FIVE_MINUTE = "Dispatch Interval,Facility Code,Average MWh,Extracted At\n" + "".join(
    f'"21/03/2024 07:{minute}:00","KARRI_GT1",{mwh},\n'
    for minute, mwh in [(55, "9.441"), (50, "9.5"), (45, "-0.242"), (40, "0.1"), (35, "0.2"), (30, "10")]
)
HALF_HOURLY = """\
Trading Date,Interval Number,Trading Interval,Participant Code,Facility Code,Energy Generated (MWh),\
EOI Quantity (MW),Extracted At
2012-03-20,48,2012-03-21 07:30:00,KARRI,KARRI_GT1,50.125,,2012-04-01 01:00:00
2012-03-21,1,2012-03-21 08:00:00,KARRI,KARRI_GT1,-0.25,99,
"""
OUTAGES = """\
Trading Date,Interval Number,Trading Interval,Participant Code,Facility Code,Outage Type,\
Ex-Ante Outage (MW),Ex-Post Outage (MW),Extracted At
14-01-2024,33,15-01-2024 00:00,KARRI,KARRI_GT1,Forced,6.5,,
14-01-2024,33,15-01-2024 00:00,KARRI,KARRI_GT1,Planned,90,,
14-01-2024,34,15-01-2024 00:30,KARRI,KARRI_GT1,Forced,8,6.5,
14-01-2024,35,15-01-2024 01:00,KARRI,KARRI_GT1,Forced,6.5,0,
"""


def scada_json(quantities=("0.1", "0.2", "0.3", "0.4", "0.5", "1.000000000000000001")):
    entries = ",\n".join(
        f'{{"dispatchInterval": "2024-03-21T00:{5 * n:02}:00Z", "code": "KARRI_GT1", "quantity": {quantity}}}'
        for n, quantity in enumerate(quantities)
    )
    return f'{{"data": {{"facilityScadaDispatchIntervals": [\n{entries}]}}, "errors": []}}'


def channel(suffix="E1", nmi="8001000001", unit="kWh", minutes=30, configuration=None):
    return f"200,{nmi},{configuration or suffix},1,{suffix},N1,SERIAL,{unit},{minutes},"


def day(value, count=48, date="20240115", quality="A", updated="20240116120000"):
    return f"300,{date},{','.join([str(value)] * count)},{quality},,,{updated},"


def nem12(*records):
    return "\n".join(["100,NEM12,202401161200,FROM,TO", *records, "900", ""])


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def workbook(sheets, change=lambda book: None):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


@dataclass
class Read:
    usable: bool
    format: str | None
    rows: list[dict]
    problems: list[str]
    notes: list[str]

    @property
    def mwh(self):
        return [Decimal(row["mwh"]) for row in self.rows]


def read(content, name="data"):
    with Reading(io.BytesIO(content.encode() if isinstance(content, str) else content), name) as reading:
        rows = [json.loads(document) for document in reading.documents()]
        return Read(reading.usable, reading.format, rows, reading.findings.problems, reading.findings.notes)


def refusal(content):
    result = read(content)
    assert (result.usable, result.rows) == (False, [])
    return result.problems[0]

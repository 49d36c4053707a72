"""How much a file may hold. Each is well above a year of the whole market's five-minute SCADA as CSV."""

MIB = 2**20

MAX_FILE_BYTES = 512 * MIB
MAX_UNPACKED_BYTES = 2048 * MIB
MAX_ROWS = 20_000_000
MAX_ALLOCATIONS = 100_000
# Of one NMI in one file, counting each of a meter's configurations.
MAX_METERS = 100
MAX_LINE_CHARACTERS = 100_000
# Files as a user would count them: a workbook is one, and a folder or a zip inside the zip is none.
MAX_MEMBERS = 5_000
# Everything that the zips list. zipfile holds it in memory.
MAX_ZIP_ENTRIES = 100_000
MAX_XML_DEPTH = 100
MAX_NESTING = 3
# openpyxl holds a workbook's text and styles in memory, and reads its sheets slowly.
MAX_SHEET_BYTES = 128 * MIB
MAX_WORKBOOK_TEXT_BYTES = 16 * MIB
MAX_SHEET_CELLS = 20_000_000
MAX_MERGED_RANGES = 100_000
# How far down a header is looked for.
MAX_TITLE_LINES = 100

"""NEM12 inside aseXML, the envelope in which meter data travels between market participants."""

from typing import IO
from xml.sax import ContentHandler, SAXParseException
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from rcm_files.findings import Place, Unreadable
from rcm_files.limits import MAX_LINE_CHARACTERS, MAX_XML_DEPTH
from rcm_files.sheets import Unrecognised

_INTERVAL_DATA, _ACCUMULATED_DATA = "CSVIntervalData", "CSVConsumptionData"


class _Envelope(ContentHandler):
    """Copies out the interval data, each record on the line that it has in the document."""

    def __init__(self, parser: DefusedExpatParser, payload: IO[bytes]) -> None:
        super().__init__()
        self._parser, self._payload = parser, payload
        self._path: list[str] = []
        self._line = 1
        self.is_asexml = False
        self.holds: set[str] = set()
        self.events = 0

    def startElement(self, name: str, attrs: AttributesImpl) -> None:  # noqa: N802
        self.events += 1
        self._path.append(name.rpartition(":")[2])
        self.is_asexml |= self._path[-1] in ("aseXML", _INTERVAL_DATA)
        if len(self._path) > MAX_XML_DEPTH:
            raise ValueError(f"its elements are nested more than {MAX_XML_DEPTH} deep")
        if self._path[-1] == _INTERVAL_DATA:
            lines_down = (self._parser.getLineNumber() or 1) - self._line
            self._write("\n" * max(lines_down, _INTERVAL_DATA in self.holds))

    def endElement(self, name: str) -> None:  # noqa: N802
        self._path.pop()

    def characters(self, content: str) -> None:
        self.events += 1
        if self._path[-1] in (_INTERVAL_DATA, _ACCUMULATED_DATA) and content.strip():
            self.holds.add(self._path[-1])
        if self._path[-1] == _INTERVAL_DATA:
            self._write(content)

    def _write(self, text: str) -> None:
        self._line += text.count("\n")
        self._payload.write(text.encode())


def unwrap(document: IO[str], name: str, payload: IO[bytes]) -> Unrecognised | None:
    """Write a document's NEM12 records to a file, or say why it has none."""
    parser = DefusedExpatParser(forbid_dtd=True)
    envelope = _Envelope(parser, payload)
    parser.setContentHandler(envelope)
    try:
        _feed(document, parser, envelope)
    except SAXParseException as error:
        if envelope.is_asexml:
            cause = "is not valid XML, or is cut short"
            raise Unreadable(Place(name, error.getLineNumber() or 0), cause) from None
    except DefusedXmlException:
        return Unrecognised(name, "is XML or HTML with a DOCTYPE, which aseXML never has")
    except ValueError as error:
        return Unrecognised(name, f"is XML that cannot be read: {error}")
    if _INTERVAL_DATA in envelope.holds:
        return None
    if _ACCUMULATED_DATA in envelope.holds:
        return Unrecognised(name, "is aseXML with 'NEM13', and only NEM12 holds interval data")
    if envelope.is_asexml:
        return Unrecognised(name, f"is aseXML with no NEM12 data in a {_INTERVAL_DATA} element")
    return Unrecognised(name, "is XML or HTML, and not aseXML: if it is a table, save it as CSV or xlsx")


def _feed(document: IO[str], parser: DefusedExpatParser, envelope: _Envelope) -> None:
    text = document.read(MAX_LINE_CHARACTERS).lstrip()
    while text:
        before = envelope.events
        parser.feed(text)
        text = document.read(MAX_LINE_CHARACTERS)
        # The parser would hold an endless tag or comment in memory, and scan it again for each piece.
        if len(text) == MAX_LINE_CHARACTERS and envelope.events == before:
            raise ValueError(f"a tag or comment is longer than {MAX_LINE_CHARACTERS:,} characters")
    parser.close()

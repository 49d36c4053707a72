"""One JSON object a line, on standard error, with no secret in it."""

import json
import logging
import os
import re
from collections.abc import Mapping
from datetime import UTC, datetime
from urllib.parse import unquote

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "color_message"}

_URL_PASSWORD = re.compile(r"://[^/\s:@]*:([^/\s@]+)@|[?&]password=([^&\s]+)")
_SECRET_SETTING = re.compile(r"PGPASSWORD|RCM_\w*(PASSWORD|TOKEN)\w*", re.IGNORECASE)
# Issued tokens and webhook secrets.
_SECRET_SHAPES = (r"\brcm_[\w-]{43}(?![\w-])", r"\bwhsec_[\w+/=]+")
# Hiding a shorter one would blank out ordinary words, and so give it away.
_SHORTEST_SECRET = 8

REPEAT_SECONDS = 60


def _secrets(environment: Mapping[str, str]) -> re.Pattern[str]:
    found = {value for name, value in environment.items() if _SECRET_SETTING.fullmatch(name)}
    for name, value in environment.items():
        if name.upper().startswith("RCM_"):
            passwords = ["".join(groups) for groups in _URL_PASSWORD.findall(value)]
            found.update(passwords, map(unquote, passwords))
    # Errors are logged by their repr, which escapes some characters.
    spellings = {each for secret in found for each in (secret, repr(secret)[1:-1])}
    exact = [re.escape(s) for s in sorted(spellings, key=len, reverse=True) if len(s) >= _SHORTEST_SECRET]
    return re.compile("|".join([*exact, *_SECRET_SHAPES, _URL_PASSWORD.pattern]))


class JsonFormatter(logging.Formatter):
    """Our own code logs no secret. This also hides any that a library quotes in an error."""

    def __init__(self, environment: Mapping[str, str] = os.environ) -> None:
        super().__init__()
        self._secrets = _secrets(environment)

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname,
            "logger": record.name,
            "event": record.getMessage(),
            **{name: value for name, value in vars(record).items() if name not in _STANDARD},
        }
        if record.exc_info:
            entry["error"] = self.formatException(record.exc_info)
        return json.dumps({name: self._concealed(value) for name, value in entry.items()})

    def _concealed(self, value: object) -> object:
        return value if isinstance(value, int | float | None) else self._secrets.sub("***", str(value))


class _Sparingly(logging.Filter):
    """aiokafka logs a line for every retry, but only it says why a broker refused us."""

    def __init__(self) -> None:
        super().__init__()
        self._logged: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if not record.name.startswith("aiokafka"):
            return True
        place = record.pathname, record.lineno
        if record.created - self._logged.get(place, 0) < REPEAT_SECONDS:
            return False
        self._logged[place] = record.created
        return True


def configure(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    handler.addFilter(_Sparingly())
    logging.basicConfig(level=level, handlers=[handler], force=True)
    # What aiokafka calls an error is a retry to us.
    logging.getLogger("aiokafka").setLevel("CRITICAL" if level == "ERROR" else "ERROR")
    # Below this level they log URLs, which may hold a participant's key.
    for library in ("httpx", "httpcore", "urllib3"):
        logging.getLogger(library).setLevel("ERROR" if level == "ERROR" else "WARNING")

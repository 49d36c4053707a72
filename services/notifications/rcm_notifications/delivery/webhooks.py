"""A notice as a signed webhook (standardwebhooks.com), and sending it."""

import json
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus

import httpx
from pydantic import SecretStr
from standardwebhooks import Webhook

from rcm_contracts.notifications import Notice
from rcm_notifications.attempts import Undelivered
from rcm_notifications.settings import DeliverySettings


async def send(settings: DeliverySettings, url: str, notice: Notice, keys: Sequence[SecretStr]) -> None:
    payload = {
        "type": notice.kind,
        "timestamp": notice.issued_at.isoformat(),
        "data": notice.model_dump(mode="json"),
    }
    body, now = json.dumps(payload), datetime.now(UTC)
    headers = {
        "content-type": "application/json",
        "user-agent": "wem-rcm",
        "webhook-id": notice.id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(
            Webhook(key.get_secret_value()).sign(notice.id, now, body) for key in keys
        ),
    }
    # A client for each attempt, so that participants share no cookies or connections.
    client = httpx.AsyncClient(
        verify=settings.tls,
        proxy=settings.webhook_proxy.get_secret_value() if settings.webhook_proxy else None,
        trust_env=False,
        follow_redirects=False,
        timeout=None,  # the courier limits the whole attempt
    )
    try:
        # Streamed, so that the answer's body is never read, however large.
        async with client, client.stream("POST", url, content=body, headers=headers) as response:
            status = response.status_code
    except (httpx.HTTPError, OSError) as error:
        raise Undelivered(f"The webhook could not be reached: {type(error).__name__} {error}") from error
    if 200 <= status < 300:
        return
    wait = min(retry_after(response.headers, datetime.now(UTC)), settings.webhook_longest_pause)
    cause = f"The webhook answered {status}"
    if 300 <= status < 400:
        cause += ", and redirects are not followed"
    pause = f" At its request, it is sent nothing for {wait:.0f} seconds." if wait else ""
    raise Undelivered(f"{cause}.{pause}", final=status == HTTPStatus.GONE, retry_after=wait)


def retry_after(headers: httpx.Headers, now: datetime) -> float:
    """The seconds asked for, or 0. A date goes by the answer's own Date, as its clock may not be ours."""
    asked = headers.get("retry-after", "").strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", asked):
        return float(asked)
    until = _http_date(asked)
    if until is None:
        return 0
    answered = _http_date(headers.get("date", "")) or now
    return max(0, (until - answered).total_seconds())


def _http_date(text: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)

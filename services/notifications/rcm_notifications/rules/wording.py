"""Phrases that notices under several procedures share."""

from datetime import datetime, time

from rcm_contracts.calendar import AWST, DAY, in_words


def deadline_in_words(deadline: datetime) -> str:
    """Midnight alone is easily read as leaving the whole of that day."""
    local = deadline.astimezone(AWST)
    if local.time() != time.min:
        return in_words(deadline)
    last_day = local - DAY
    return f"{in_words(deadline)} (the end of {last_day.day} {last_day:%B})"

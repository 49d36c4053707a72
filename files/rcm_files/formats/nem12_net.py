"""An NMI's net energy on one day, from the latest version of each of its channels."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal

from rcm_contracts.calendar import AWST, FIRST_YEAR, INTERVAL, INTERVALS_A_DAY, at
from rcm_files.findings import Findings, Place, Unreadable
from rcm_files.formats.base import is_repeat, report_conflict
from rcm_files.formats.nem12_meters import MINUTES_A_DAY, Meters, Sighting, midnight
from rcm_files.formats.nem12_records import ChannelDay
from rcm_files.limits import MAX_METERS
from rcm_files.spill import Entry
from rcm_files.tables import Cells

_LONG_AGO = datetime(FIRST_YEAR, 1, 1, tzinfo=AWST)


@dataclass(eq=False)
class Version:
    """The latest version of a channel's day, and any that contradicts it."""

    place: Place
    day: ChannelDay
    rival: "Version | None" = None


def latest(entries: Iterable[Entry], findings: Findings) -> list[Version]:
    """A later UpdateDateTime replaces an earlier one. Without one, differing versions conflict."""
    versions: list[Version] = []
    for entry in entries:
        new = Version(entry.place, ChannelDay.model_validate_json(entry.value))
        rivals = [old for old in versions if _are_versions(old.day, new.day)]
        about = f"{entry.subject} {entry.slot} {new.day.suffix}"
        standing = [_prevailing(old, new, about, findings) for old in rivals]
        if all(version is new for version in standing):
            place = versions.index(rivals[0]) if rivals else len(versions)
            versions = [old for old in versions if old not in rivals]
            versions.insert(place, new)
    return versions


def _are_versions(one: ChannelDay, other: ChannelDay) -> bool:
    """A new meter can keep the old one's suffix. The two then share the day: neither is a revision."""
    if one.suffix != other.suffix:
        return False
    if one.meter == other.meter:
        return True
    if not (one.metered and other.metered):
        null, rest = (other, one) if one.metered else (one, other)
        return bool(null.updated and rest.updated and null.updated < rest.updated)
    return max(one.metered[0], other.metered[0]) < min(one.metered[1], other.metered[1])


def _prevailing(old: Version, new: Version, about: str, findings: Findings) -> Version:
    same = is_repeat((old.day.mwh, old.day.metered), (new.day.mwh, new.day.metered), findings)
    if old.day.updated and new.day.updated and old.day.updated != new.day.updated:
        earlier, later = (old, new) if old.day.updated < new.day.updated else (new, old)
        if not same:
            findings.problem("revised duplicate", earlier.place, f"{about} is replaced by {later.place}")
        return later
    if not same:
        old.rival = new
    return old


def _configured(versions: list[Version]) -> set[str]:
    return {name for version in versions for name in version.day.configured}


def _below_any_whole(updated: datetime | None) -> datetime:
    """The as_of of a net that lacks a channel, which must never replace one that had them all.

    It is moved to before the market began, and keeps its order among others like it.
    """
    now = datetime.now(AWST)
    return _LONG_AGO + (min(updated or now, now) - _LONG_AGO) / 1_000


class Connection:
    """One NMI, whose channels add up to its net energy."""

    def __init__(self, nmi: str, cut_off: set[str], findings: Findings) -> None:
        self._nmi, self._cut_off, self._findings = nmi, cut_off, findings
        self._meters = Meters()
        self._reported: set[str] = set()

    def call_roll(self, entries: Iterable[Entry]) -> None:
        for entry in entries:
            self._meters.add(Sighting.model_validate_json(entry.value))
            if len(self._meters) > MAX_METERS:
                raise Unreadable(entry.place, f"{self._nmi} has more than {MAX_METERS} meters")

    def rows(self, day: date, versions: list[Version]) -> list[Cells]:
        if not self._has_its_channels(day, versions):
            return []
        # The net changes when any of its channels does.
        times = [version.day.as_of for version in versions]
        dated = {"as_of": max(filter(None, times))} if all(times) else {}
        if _configured(versions) - self._meters.channels:
            dated = {"as_of": _below_any_whole(dated.get("as_of"))}
        start = at(day, time(0))
        return [
            {"source": self._nmi, "start": start + n * INTERVAL, "mwh": mwh, **dated}
            for n, mwh in self._net(day, versions).items()
        ]

    def _has_its_channels(self, day: date, versions: list[Version]) -> bool:
        meters, place = self._meters, versions[0].place
        configured = _configured(versions)
        wanted = (configured or meters.channels) | meters.channels_without_days
        # Providers often send only the channels that were asked for, but a cut may have taken the others.
        is_cut = any(version.place.file in self._cut_off for version in versions)
        needed = wanted if is_cut else wanted & meters.channels
        for absent in sorted(wanted - needed - self._reported):
            cause = f"{self._nmi} has {absent}, but the file does not: net is without it"
            self._findings.problem("absent channel", place, cause)
            self._reported.add(absent)
        given = {version.day.suffix for version in versions}
        lacking = [name for name in sorted(needed - given) if not meters.is_channel_away(name, day)]
        if is_cut and not configured:
            lacking.append("NMI configuration to show that no channel was cut off")
        if lacking:
            cause = f"{self._nmi} {day} has no {' or '.join(lacking)}, so its 48 intervals were left out"
            self._findings.leave_out("incomplete Trading Interval", place, cause)
        return not lacking

    def _net(self, day: date, versions: list[Version]) -> dict[int, Decimal]:
        net = dict.fromkeys(range(INTERVALS_A_DAY), Decimal(0))
        for version in versions:
            about = f"{self._nmi} {day} {version.day.suffix}"
            if version.rival:
                report_conflict(about, version.place, version.rival.place, "neither is newer", self._findings)
                return {}
            values = self._values(day, version.day)
            # A record with no values at all was reported when it was read.
            if version.day.mwh and (null := [n for n, mwh in enumerate(values) if mwh is None]):
                first = f"{null[0] // 2:02}:{null[0] % 2 * 30:02}"
                cause = f"{about} has null data in {len(null)} of 48, the first at {first}; left out"
                self._findings.leave_out("incomplete Trading Interval", version.place, cause)
            net = {n: net[n] + mwh for n, mwh in enumerate(values) if mwh is not None and n in net}
        # Where every channel of the day is away, the meter that stood in has no record.
        spans = [version.day.metered for version in versions if version.day.metered]
        metered = {n for start, end in spans for n in range(start // 30, -(-end // 30))}
        if unmetered := net.keys() - metered:
            cause = f"{self._nmi} {day} has no meter with values in {len(unmetered)} of 48; left out"
            self._findings.leave_out("incomplete Trading Interval", versions[0].place, cause)
        return {n: mwh for n, mwh in net.items() if n in metered}

    def _values(self, day: date, channel: ChannelDay) -> list[Decimal | None]:
        """A channel that is null while another meter stands in for its own is not missing."""
        values: list[Decimal | None] = list(channel.mwh) or [Decimal(0)] * INTERVALS_A_DAY
        first, last = channel.metered or (0, 0)
        for n, start in enumerate(range(0, MINUTES_A_DAY, 30)):
            nulls = (start, min(start + 30, first)), (max(start, last), start + 30)
            if not all(
                self._meters.is_away(channel.meter, midnight(day) + begins, midnight(day) + ends)
                for begins, ends in nulls
                if begins < ends
            ):
                values[n] = None
        return values

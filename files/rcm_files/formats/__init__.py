"""Every format, in the order in which they are imported when one file holds several."""

from typing import Any

from rcm_files.formats.aemo import CapacityCredits, Facilities
from rcm_files.formats.base import Format
from rcm_files.formats.curves import Curves
from rcm_files.formats.nem12 import Nem12
from rcm_files.formats.outage_versions import OutageVersions
from rcm_files.formats.outages import Outages
from rcm_files.formats.own import Allocations, Positions, Prices, RelevantDemands, StandingLists, Temperatures
from rcm_files.formats.scada import FiveMinuteScada, HalfHourlyScada
from rcm_files.formats.storage import StorageObligations

FORMATS: tuple[Format[Any], ...] = (
    Facilities(),
    StorageObligations(),
    CapacityCredits(),
    Curves(),
    Prices(),
    RelevantDemands(),
    Positions(),
    Outages(),
    OutageVersions(),
    Temperatures(),
    Nem12(),
    FiveMinuteScada(),
    HalfHourlyScada(),
    StandingLists(),
    Allocations(),
)

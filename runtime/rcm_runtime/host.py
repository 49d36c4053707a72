"""What a replica offers the parts of a service that run outside its handlers."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from typing import Protocol

from rcm_contracts.delivery import Receipt
from rcm_runtime.database import WatchedPool
from rcm_runtime.gauges import Gauge
from rcm_runtime.lanes import Lanes
from rcm_runtime.settings import Settings
from rcm_runtime.work import Work


class Host(Protocol):
    name: str
    settings: Settings
    pool: WatchedPool
    lanes: Lanes
    on_receipt: list[Callable[[Receipt], None]]
    gauges: list[Gauge]

    @property
    def service_name(self) -> str: ...

    @property
    def ready(self) -> bool: ...

    @property
    def reads_every_lane(self) -> bool: ...

    def transaction(self, lane: int) -> AbstractAsyncContextManager[Work]: ...

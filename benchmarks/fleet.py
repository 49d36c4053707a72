"""The load: a made-up fleet and its readings, with the results that they must give."""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal

from confluent_kafka import Producer

from rcm_contracts.calendar import DAY, INTERVAL, INTERVALS_A_DAY, day_start, season_of, year_start

FACILITIES = [f"PLANT{n:02}_GT1" for n in range(60)]
OWNERS = {facility: f"GEN{n // 3:02}" for n, facility in enumerate(FACILITIES)}
CREDITS = 100
# All 451 points, from 120.5 MW at 0 °C through 100 at 41 °C to 98 at 45 °C.
CURVE = [[f"{tenths / 10:.1f}", f"{120.5 - tenths / 20:.2f}"] for tenths in range(451)]
# In kWh an interval: below the Required Level at any temperature, and above it at every one.
SHORT, AMPLE = 48_999, 61_000

Record = tuple[str, str]


@dataclass
class Year:
    """A Capacity Year of readings. About one day in a hundred has an interval that passes."""

    year: int
    days: int
    kwh: dict[tuple[str, date], int] = field(default_factory=dict)
    first_pass: dict[tuple[str, str], datetime] = field(default_factory=dict)

    @property
    def readings(self) -> int:
        return len(FACILITIES) * self.days * INTERVALS_A_DAY

    def mwh(self, facility: str, day: date) -> Decimal:
        return Decimal(self.kwh[facility, day]).scaleb(-3)

    def records(self, *, daily: bool) -> Iterator[Record]:
        """In order of time, as a live stream would bring them."""
        chance = random.Random(self.year)
        for day in (year_start(self.year) + n * DAY for n in range(self.days)):
            starts = [(day_start(day) + n * INTERVAL).isoformat() for n in range(INTERVALS_A_DAY)]
            series = {facility: self._day(chance, facility, day) for facility in FACILITIES}
            for first in [0] if daily else range(INTERVALS_A_DAY):
                part = slice(None) if daily else slice(first, first + 1)
                for facility, (mwh, celsius) in series.items():
                    values = f'"mwh":[{",".join(mwh[part])}],"temperature":[{",".join(celsius[part])}]'
                    yield (
                        facility,
                        f'{{"facility":"{facility}","start":"{starts[first]}",{values},"fuel":"gas"}}',
                    )

    def _day(self, chance: random.Random, facility: str, day: date) -> tuple[list[str], list[str]]:
        kwh = chance.choices(range(SHORT), k=INTERVALS_A_DAY)
        if chance.random() < 0.01:
            interval = chance.randrange(INTERVALS_A_DAY)
            kwh[interval] = AMPLE
            self.first_pass.setdefault((facility, season_of(day)), day_start(day) + interval * INTERVAL)
        self.kwh[facility, day] = sum(kwh)
        tenths = chance.choices(range(20, 470), k=INTERVALS_A_DAY)
        return [f'"{each / 1000:.3f}"' for each in kwh], [f'"{each / 10:.1f}"' for each in tenths]


def publish(kafka: str, topic: str, records: Iterable[Record]) -> dict[int, int]:
    """Fill the topic before anything is timed. Gives each partition's last offset."""
    last: dict[int, int] = {}

    def delivered(error, message) -> None:
        if error:
            raise RuntimeError(error)
        last[message.partition()] = message.offset()

    producer = Producer(
        {
            "bootstrap.servers": kafka,
            "partitioner": "murmur2_random",
            "enable.idempotence": True,
            "log_level": 3,
            "linger.ms": 50,
            "batch.size": 2**18,
        }
    )
    for count, (key, value) in enumerate(records):
        producer.produce(topic, value, key, on_delivery=delivered)
        if count % 20_000 == 0:
            producer.flush()
    producer.flush()
    return last

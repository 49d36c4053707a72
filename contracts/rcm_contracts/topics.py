"""The one table of topics and keys.

Each service reads one topic of its own. A topic is divided into lanes, one to a partition, and a key
always falls in the same lane. A lane handles one thing at a time, so everything about a key is in order.
A service that writes to its own topic does so to carry long work on in slices.
Stored data depends on the number of lanes: changing one needs a migration.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Topic:
    subject: str
    lanes: int
    key: str
    writers: tuple[str, ...]

    def name(self, prefix: str = "rcm") -> str:
        return f"{prefix}.{self.subject}.v1"


REGISTRY = Topic("registry", 1, "none", ("gateway", "testing", "registry"))
ALLOCATIONS = Topic("allocations", 8, "provider", ("gateway", "prudential", "allocations"))
# One lane, because a booking moves two participants' margins and every later check must see it.
PRUDENTIAL = Topic("prudential", 1, "none", ("gateway", "allocations"))
TESTING = Topic("testing", 8, "facility", ("gateway", "testing"))
REFUNDS = Topic("refunds", 4, "participant", ("gateway", "testing", "refunds"))
NOTIFICATIONS = Topic("notifications", 4, "subject", ("gateway", "allocations", "testing", "refunds"))
GATEWAY = Topic(
    "gateway",
    5,
    "service",
    ("registry", "allocations", "prudential", "testing", "refunds", "notifications", "gateway"),
)

SERVICES = {
    topic.subject: topic
    for topic in (REGISTRY, ALLOCATIONS, PRUDENTIAL, TESTING, REFUNDS, NOTIFICATIONS, GATEWAY)
}

# The only topic that anyone outside writes to. The testing service reads it.
READINGS = Topic("readings", TESTING.lanes, "facility", ("metering",))
# Every service says here how far it has got, so that senders can forget, or repeat, what they sent.
RECEIPTS = Topic("receipts", 1, "none", tuple(SERVICES))

TOPICS = (*SERVICES.values(), READINGS, RECEIPTS)

# What each service decides, for the operator's other systems. No service reads these, so partitions can be
# added to them at any time.
EVENT_TOPICS = {
    name: Topic(f"{name}.events", topic.lanes, "ce_subject", (name,))
    for name, topic in SERVICES.items()
    if topic is not GATEWAY
}

ALL_TOPICS = (*TOPICS, *EVENT_TOPICS.values())

# The gateway lane that hears each service. Lane 0 also stamps commands, which puts standing data and
# commands in one order. Prudential shares a lane so that a margin is shown before the answer it led to.
REPORT_LANES = {
    "registry": 0,
    "allocations": 1,
    "prudential": 1,
    "testing": 2,
    "refunds": 3,
    "notifications": 4,
}

"""Consumer groups that their one member joins at once.

Tansu holds every join for half of the group's session, in case other members come. It takes the session from
the first request that names the group, and never expels the member that is speaking. So in a group with no
session, a sole member neither waits nor expires, and replaces a dead one at once. Two would expel each other.
"""

from collections.abc import Iterable
from contextlib import closing

from aiokafka.conn import create_conn
from aiokafka.errors import MemberIdRequired, for_code
from aiokafka.protocol.group import JoinGroupRequest

from rcm_runtime.assignor import LaneAssignor

# The broker ignores a member's own session, which now only sets the pace of heartbeats that no one needs.
SETTINGS = {"kafka_session_ms": 30_000}


async def reserve(address: str, groups: Iterable[str]) -> None:
    """Call it before their members first join."""
    host, port = address.rsplit(":", 1)
    with closing(await create_conn(host, int(port))) as connection:
        for group in groups:
            first_half_of_a_join = JoinGroupRequest(
                group,
                session_timeout=0,
                rebalance_timeout=0,
                member_id=JoinGroupRequest.UNKNOWN_MEMBER_ID,
                group_instance_id=None,
                protocol_type="consumer",
                group_protocols=[(LaneAssignor.name, b"")],
            )
            code = (await connection.send(first_half_of_a_join)).error_code
            if code != MemberIdRequired.errno:
                raise for_code(code)(group)

"""Telling a service in another process that the broker has a record for it.

A wake-up is a datagram with a partition and its end. It is free to fail: the next look finds the record.
"""

import asyncio
import hashlib
import socket
import struct
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

from rcm_cli.embedded.long_polling import LongPolling

_WAKE_UP = struct.Struct(">iq")


def _socket() -> socket.socket:
    link = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    link.setblocking(False)
    return link


def _name(broker: str, topic: str) -> str:
    """In Linux's abstract namespace, so that a process that is killed leaves no file."""
    return "\0rcm-" + hashlib.sha256(f"{broker} {topic}".encode()).hexdigest()


def _send(link: socket.socket, broker: str, topic: str, partition: int, end: int) -> None:
    with suppress(OSError):
        link.sendto(_WAKE_UP.pack(partition, end), _name(broker, topic))


def _receive(link: socket.socket, polling: LongPolling, topic: str) -> None:
    with suppress(OSError, struct.error):
        polling.note_end(topic, *_WAKE_UP.unpack(link.recv(_WAKE_UP.size)))


@contextmanager
def wake_ups(polling: LongPolling, broker: str, topics: Iterable[str]) -> Iterator[None]:
    """Send them for all that this process produces, and receive them for these topics."""
    loop = asyncio.get_running_loop()
    with ExitStack() as cleanup:
        polling.on_produced.append(partial(_send, cleanup.enter_context(_socket()), broker))
        for topic in topics:
            link = cleanup.enter_context(_socket())
            with suppress(OSError):  # another replica has the name, or this is not Linux
                link.bind(_name(broker, topic))
                loop.add_reader(link, _receive, link, polling, topic)
                cleanup.callback(loop.remove_reader, link)
        yield

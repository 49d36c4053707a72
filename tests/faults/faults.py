"""What goes wrong. The seed picks the order, the victims and the moments."""

import asyncio
import random
import signal
from dataclasses import dataclass

from rcm_contracts.topics import SERVICES
from tests.faults.estate import ANSWER_SECONDS, SESSION_SECONDS
from tests.faults.load.monthly import PRICE

# The most of one core that a waiting replica may use. The gateway is still taking commands.
IDLE_SHARE, GATEWAY_SHARE = 0.08, 0.2
# Those that the load keeps busy are picked more often.
VICTIMS = (*SERVICES, "gateway", "allocations", "allocations", "prudential", "testing", "notifications")
# A gateway's stated waits, for its database and then for a decision, and a little for a busy machine.
ANSWER_WITHIN = 10 + ANSWER_SECONDS + 3


@dataclass(frozen=True)
class Length:
    kafka_away: int
    database_away: int
    silent: int
    # Of faults among the replicas: while a broker is lost, and before the database is.
    rounds: tuple[int, int]


SHORT = Length(kafka_away=6, database_away=4, silent=3, rounds=(1, 0))
LONG = Length(kafka_away=25, database_away=6, silent=8, rounds=(1, 1))


class Faults:
    def __init__(self, estate, clients, seed, length, note):
        self.findings = []
        self.busiest = 0.0
        self._estate = estate
        self._clients = clients
        self._dice = random.Random(f"{seed} faults")
        self._length = length
        self._note = note

    async def inflict(self):
        losses = self._lose_a_broker, self._lose_kafka, self._lose_the_database
        for episode in self._shuffled(*losses, self._silence_the_database, self._silence_kafka):
            await self._pause(2, 4)
            await episode()

    def _shuffled(self, *things):
        return self._dice.sample(things, len(things))

    async def _pause(self, least, most):
        await asyncio.sleep(self._dice.uniform(least, most))

    async def _lose_a_broker(self):
        await self._estate.until_in_sync()
        node = self._dice.randrange(3)
        self._note(f"kill broker {node}")
        self._estate.kafka.kill(node)
        await self._trouble_replicas(self._length.rounds[0])
        # Two brokers are enough to go on with.
        await self._clients.arrange("set_price", PRICE)
        self._note(f"start broker {node}")
        await self._estate.kafka.start(node)

    async def _lose_kafka(self):
        await self._estate.until_started()
        self._note("kill every broker")
        self._estate.kafka.kill()
        await self._watch_them_wait("Kafka", self._length.kafka_away)
        self._note("start every broker")
        await self._estate.kafka.start()

    async def _lose_the_database(self):
        await self._trouble_replicas(self._length.rounds[1])
        await self._estate.until_started()
        database, how = self._estate.database, self._dice.choice([signal.SIGQUIT, signal.SIGINT])
        self._note("crash PostgreSQL" if how is signal.SIGQUIT else "stop PostgreSQL")
        database.child.process.send_signal(how)
        await database.stop()
        await self._watch_them_wait("PostgreSQL", self._length.database_away)
        self._note("start PostgreSQL")
        await database.start(durable=False)

    async def _silence_the_database(self):
        await self._silence("PostgreSQL", [self._estate.network.database])

    async def _silence_kafka(self):
        await self._silence(
            "Kafka", self._dice.sample(self._estate.network.brokers, self._dice.choice([1, 3]))
        )

    async def _silence(self, server, proxies):
        """As in a failover: the open connections never speak again, and nor do new ones for a while."""
        await self._estate.until_started()
        silenced = sum(proxy.silence(new_ones_too=True) for proxy in proxies)
        self._note(f"silence {silenced} connections to {server}")
        async with asyncio.TaskGroup() as group:
            for url in self._estate.gateways():
                group.create_task(self._clients.probe(url, server, ANSWER_WITHIN, "set_price", PRICE))
            await asyncio.sleep(self._length.silent)
            self._note(f"admit new connections to {server}")
            for proxy in proxies:
                proxy.admit()

    async def _watch_them_wait(self, missing, seconds):
        await asyncio.sleep(1)  # for the work in hand
        shares = await self._estate.cpu_shares(seconds - 1)
        self._note(", ".join(f"{name} used {share:.1%}" for name, share in shares.items()))
        for name, share in shares.items():
            gateway = name.startswith("gateway")
            self.busiest = max(self.busiest, 0 if gateway else share)
            if share > (GATEWAY_SHARE if gateway else IDLE_SHARE):
                self.findings.append(f"{name} used {share:.0%} of a core while {missing} was away")

    async def _trouble_replicas(self, rounds):
        """Three services at a time: one is killed, one frozen, and one scaled out and in."""
        for _ in range(rounds):
            services = list(dict.fromkeys(self._shuffled(*VICTIMS)))
            async with asyncio.TaskGroup() as group:
                for fault, service in zip((self._kill, self._freeze, self._scale), services, strict=False):
                    own = [replica for replica in self._estate.replicas if replica.service == service]
                    group.create_task(fault(self._dice.choice(own), self._dice.uniform(0, 3)))

    async def _kill(self, replica, delay):
        await asyncio.sleep(delay)
        self._note(f"kill {replica.child.name}")
        await self._estate.remove(replica)
        self._estate.add(replica.service)

    async def _freeze(self, replica, delay):
        """For long enough that it loses its lanes and its transactions, and wakes believing it has them."""
        await asyncio.sleep(delay)
        self._note(f"freeze {replica.child.name}")
        replica.child.process.send_signal(signal.SIGSTOP)
        await asyncio.sleep(SESSION_SECONDS + 3)
        replica.child.process.send_signal(signal.SIGCONT)

    async def _scale(self, replica, delay):
        self._note(f"add {self._estate.add(replica.service).child.name}")
        await asyncio.sleep(6 + delay)
        await self._estate.until_started(replica)
        self._note(f"remove {replica.child.name}")
        if (status := await self._estate.remove(replica, signal.SIGTERM)) != 0:
            self.findings.append(f"{replica.child.name} was asked to stop, and its exit status is {status}")

from rcm_cli import client
from rcm_cli.driver import Driver
from rcm_cli.embedded.processes import LOOPBACK, free_port
from rcm_cli.embedded.stack import Ground, empty_market
from rcm_cli.embedded.tansu import tansu
from rcm_contracts.topics import EVENT_TOPICS
from rcm_runtime import broker, consumer, publisher
from tests.support.proxy import proxy
from tests.support.records import read_back
from tests.support.waiting import eventually


async def test_commands_and_events_go_on_after_every_connection_goes_silent(ground, tmp_path, monkeypatch):
    monkeypatch.setattr(consumer, "STALL_SECONDS", 6)
    monkeypatch.setattr(publisher, "SEND_SECONDS", 4)
    monkeypatch.setattr(broker, "REQUEST_MS", 3_000)
    port = free_port()
    options = {"services": ["gateway", "registry"], "scalable": True}

    async with (
        proxy(port) as relay,
        tansu(tmp_path, port, advertised=relay.port) as running,
        empty_market(Ground(ground.postgres, running, tmp_path), **options) as stack,
        Driver(stack.url, stack.operator_token) as market,
    ):

        async def register(name):
            async def published():
                topic = EVENT_TOPICS["registry"].name(stack.settings.topic_prefix)
                return name.encode() in [
                    each.key for each in await read_back(f"{LOOPBACK}:{relay.port}", topic, 1)
                ]

            fields = {"participant": name, "name": name}
            assert (await client.send(market.operator, "register_participant", fields)).ok
            await eventually(published)

        await register("BEFORE")
        # Two consumers, two publishers and the registry's event relay, at the least.
        assert relay.silence() >= 5
        await register("AFTER")
        await eventually(lambda: all(replica.ready for replica in stack.replicas.values()))

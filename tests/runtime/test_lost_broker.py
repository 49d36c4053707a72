from rcm_cli import client
from rcm_cli.driver import Driver
from rcm_cli.embedded.processes import free_port
from rcm_cli.embedded.stack import Ground, empty_market
from rcm_cli.embedded.tansu import tansu
from rcm_contracts.gateway import Answer
from rcm_runtime import broker, consumer, publisher


async def test_running_services_carry_on_with_a_broker_that_comes_back_empty(ground, tmp_path, monkeypatch):
    monkeypatch.setattr(consumer, "STALL_SECONDS", 6)
    monkeypatch.setattr(publisher, "SEND_SECONDS", 4)
    monkeypatch.setattr(broker, "REQUEST_MS", 4_000)
    port = free_port()
    options = {"services": ["gateway", "registry"], "answer_seconds": 0, "scalable": True}

    async with (
        tansu(tmp_path, port) as first,
        empty_market(Ground(ground.postgres, first, tmp_path), **options) as stack,
        Driver(stack.url, stack.operator_token) as market,
    ):
        before = await client.send(market.operator, "register_participant", {"participant": "A", "name": "A"})
        first.children[0].process.kill()
        fields = {"participant": "B", "name": "B"}
        during = await client.post(market.operator, "/v1/commands/register_participant", fields)
        assert (before.ok, during.status_code) == (True, 202)
        await first.children[0].stop()

        async with tansu(tmp_path, port):
            assert (await client.decided(market.operator, client.read(Answer, during))).ok
            assert [row["participant"] for row in await market.show("participants")] == ["A", "B"]
            await stack.close()

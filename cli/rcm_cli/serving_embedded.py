"""python -m rcm_cli.serving_embedded serve SERVICE: rcm serve, with long polling for the embedded broker."""

import gc
import sys

from rcm_cli.errors import Trouble
from rcm_cli.running import run_to_end, settings_from_environment

# How long a reading that is streamed to a quiet market may go unseen.
LONGEST_PAUSE = 0.3


def main(service: str) -> None:
    # Imports make objects that live for good, so they come after the collector is told to be patient.
    gc.set_threshold(100_000)
    from rcm_cli import serving
    from rcm_cli.embedded.long_polling import long_polling
    from rcm_cli.embedded.wake_ups import wake_ups
    from rcm_contracts.topics import RECEIPTS

    settings = settings_from_environment()
    topics = {topic.name(settings.topic_prefix) for topic in serving.load(service).topics_read}
    # Every service reads these, and none is in a hurry for them.
    receipts = {RECEIPTS.name(settings.topic_prefix)}

    async def serve() -> None:
        with (
            long_polling(settings.kafka, longest_pause=LONGEST_PAUSE) as polling,
            wake_ups(polling, settings.kafka, topics - receipts),
        ):
            polling.unhurried = receipts
            await serving.serve([service], settings)

    run_to_end(serve(), settings.log_level)


if __name__ == "__main__":
    try:
        main(sys.argv[-1])
    except Trouble as trouble:
        sys.exit(f"rcm: {trouble}")

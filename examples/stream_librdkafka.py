"""Stream readings with librdkafka (confluent-kafka): python stream_librdkafka.py HOST:PORT [TOPIC]"""

import json
import sys

from confluent_kafka import KafkaError, Message, Producer

# One meter's share of a facility's energy: negative when it is taken from the network.
READINGS = {
    "facility": "TUART_DSP1",
    "meter": "8001000003",
    "start": "2024-01-15T14:00:00+08:00",
    "mwh": ["-12.5", "-3.25"],
}


def check_delivery(error: KafkaError | None, record: Message) -> None:
    if error:
        sys.exit(f"Not delivered, so send it again: {error}")


def main(servers: str, topic: str = "rcm.readings.v1") -> None:
    # murmur2 is what Java and aiokafka use, so a facility's records stay in order among all producers.
    producer = Producer({"bootstrap.servers": servers, "acks": "all", "partitioner": "murmur2_random"})
    producer.produce(topic, json.dumps(READINGS).encode(), key=b"TUART_DSP1", on_delivery=check_delivery)
    if producer.flush(30):
        sys.exit("Not delivered within 30 seconds, so send it again")


if __name__ == "__main__":
    main(*sys.argv[1:])

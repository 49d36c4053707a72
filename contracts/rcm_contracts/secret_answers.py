"""How a webhook secret reaches the gateway: encrypted to a public key that the gateway gives when asked."""

from rcm_contracts.base import Message
from rcm_contracts.topics import GATEWAY, NOTIFICATIONS

# The field of an outcome's result that the gateway turns into "secret" as it answers.
ENCRYPTED_SECRET = "encrypted_secret"


class GatewayKeyWanted(Message):
    """The notifications service has an answer with a secret in it."""

    topic = GATEWAY


class GatewayKey(Message):
    """The public key to encrypt a secret to, so that only the gateway can read it."""

    topic = NOTIFICATIONS

    public_key: str

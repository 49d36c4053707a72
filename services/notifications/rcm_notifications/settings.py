"""How notices are delivered. Each setting is an environment variable, such as RCM_SMTP_HOST."""

import ssl
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, FilePath, SecretStr, model_validator
from pydantic_settings import BaseSettings

from rcm_contracts.registry import Email
from rcm_runtime.settings import Settings

Seconds = Annotated[float, Field(gt=0, le=7 * 86_400)]


class DeliverySettings(BaseSettings):
    model_config = Settings.model_config

    smtp_host: str | None = None
    smtp_port: int = Field(587, ge=1, le=65_535)
    smtp_security: Literal["starttls", "tls", "none"] = "starttls"
    smtp_username: str | None = None
    smtp_password: SecretStr | None = None
    smtp_sender: Email = "notices@localhost"
    smtp_connections: int = Field(8, ge=1)

    webhook_proxy: SecretStr | None = None
    webhook_connections: int = Field(500, ge=1)
    webhook_longest_pause: Seconds = 86_400

    delivery_ca_file: FilePath | None = None
    delivery_timeout: Seconds = 15
    delivery_attempts: int = Field(20, ge=1, le=1_000)
    delivery_first_wait: Seconds = 5
    delivery_longest_wait: Seconds = 6 * 3_600
    delivery_poll: Seconds = 1

    @model_validator(mode="after")
    def _login_is_whole_and_private(self) -> Self:
        if (self.smtp_username is None) != (self.smtp_password is None):
            raise ValueError("give both RCM_SMTP_USERNAME and RCM_SMTP_PASSWORD, or neither")
        if self.smtp_password and self.smtp_security == "none":
            raise ValueError("RCM_SMTP_SECURITY=none would send RCM_SMTP_PASSWORD unencrypted")
        return self

    @cached_property
    def tls(self) -> ssl.SSLContext:
        """The system's authorities, and the operator's own."""
        context = ssl.create_default_context()
        if self.delivery_ca_file:
            context.load_verify_locations(self.delivery_ca_file)
        return context

    def wait_after(self, attempts: int) -> float | None:
        """Seconds until the next attempt, or None when it is time to give up."""
        return None if attempts >= self.delivery_attempts else self.backoff(attempts)

    def backoff(self, failures: int) -> float:
        doublings = min(failures - 1, 1_000)  # any more would overflow
        return min(self.delivery_first_wait * 2.0**doublings, self.delivery_longest_wait)

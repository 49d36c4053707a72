"""Settings, read from RCM_* environment variables."""

from pathlib import Path
from typing import Literal

from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from rcm_contracts.calendar import Instant


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="RCM_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    database_url: SecretStr = Field(description="A postgresql:// URL. sslmode and sslrootcert set up TLS")
    database_pool: int = Field(8, ge=2, description="The most connections that a replica opens")
    frozen_seconds: int = Field(20, ge=1, description="How long a frozen replica may keep a lane locked")

    kafka: str = Field(description="Bootstrap servers, separated by commas")
    kafka_tls: bool = False
    kafka_ca_file: Path | None = None
    kafka_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "SCRAM-SHA-512"
    kafka_username: str | None = None
    kafka_password: SecretStr | None = None
    kafka_session_ms: int = Field(10_000, ge=100, description="How soon a dead replica's lanes move")
    kafka_fetch_ms: int = Field(
        500, ge=1, description="How long the broker may hold an empty fetch while busy"
    )
    topic_prefix: str = Field("rcm", pattern=r"^[A-Za-z0-9_-]+$")
    replication: int = Field(1, ge=1, description="Copies of each topic that is created")

    set_up: bool = Field(True, description="Create missing topics and run migrations at start")
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"
    host: str = "127.0.0.1"
    health_port: int | None = None

    port: int = Field(8000, description="The gateway's")
    operator_token: SecretStr | None = Field(None, min_length=20, description="The first way in")
    clock: Instant | None = Field(None, description="Makes a new market a sandbox that starts at this time")
    requests_a_second: float = Field(200, gt=0, description="For each sender, at each gateway replica")
    request_burst: int = Field(5_000, ge=1)
    answer_seconds: float = Field(10, ge=0, description="How long the gateway waits before it answers 202")
    settle_seconds: float = Field(
        0, ge=0, description="How much longer it waits for knock-on effects, such as notices, to show"
    )

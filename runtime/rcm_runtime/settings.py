"""Settings, read from RCM_* environment variables."""

import re
from typing import Literal

from pydantic import Field, FilePath, SecretStr, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from rcm_contracts.calendar import Instant
from rcm_contracts.problems import pattern

# Anything else would be split in the wrong place, and part of a password would show in an error as a host.
_DATABASE_URL = re.compile(r"postgres(ql)?://([^@/?#\[\]]*@)?[^@]*")

# The client or proxy must be the one to close an idle connection: a request that crosses the server's close
# is lost. Common load balancers keep theirs for up to 600 seconds.
KEEP_ALIVE_SECONDS = 650
STATEMENT_SECONDS = 60


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="RCM_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    database_url: SecretStr = Field(description="A postgresql:// URL. sslmode and sslrootcert set up TLS")
    database_pool: int = Field(8, ge=2, description="The most connections that a replica works on")
    frozen_seconds: int = Field(20, ge=1, description="How long a frozen replica may keep a lane locked")
    silence_seconds: float = Field(5, gt=0, description="How long PostgreSQL may take over a heartbeat")
    statement_seconds: float = Field(
        STATEMENT_SECONDS, gt=0, le=3_600, description="How long a statement may take"
    )

    kafka: str = Field(description="Bootstrap servers, separated by commas")
    kafka_tls: bool = False
    kafka_ca_file: FilePath | None = None
    kafka_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "SCRAM-SHA-512"
    kafka_username: str | None = None
    kafka_password: SecretStr | None = None
    kafka_session_ms: int = Field(10_000, ge=100, description="How soon a dead replica's lanes move")
    kafka_fetch_ms: int = Field(
        500, ge=1, description="How long the broker may hold an empty fetch while busy"
    )
    report_linger_ms: int = Field(200, ge=0, description="How long rows that no answer needs may wait")
    topic_prefix: str = Field(
        "rcm", pattern=pattern(r"^[A-Za-z0-9_-]+$", "may have only letters, digits, _ and -")
    )
    replication: int = Field(1, ge=1, description="The copies that each topic must have")

    set_up: bool = Field(True, description="Create and mend topics, and run migrations at start")
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"
    host: str = "127.0.0.1"
    health_port: int | None = Field(None, ge=1, le=65_535)
    keep_alive_seconds: int = Field(
        KEEP_ALIVE_SECONDS, ge=1, description="How long an idle HTTP connection stays open"
    )
    traces_url: str | None = Field(
        None,
        pattern=pattern(r"^https?://", "must start with https:// or http://"),
        description="An OTLP/HTTP collector's",
    )

    port: int = Field(8000, description="The gateway's")
    operator_token: SecretStr | None = Field(None, min_length=20, description="The first way in")
    clock: Instant | None = Field(None, description="Makes a new market a sandbox that starts at this time")
    requests_a_second: float = Field(200, gt=0, description="For each sender, at each gateway replica")
    request_burst: int = Field(5_000, ge=1)
    days_a_second: float = Field(
        1_000, gt=0, description="Trading Days in a sender's commands, at each gateway replica"
    )
    body_seconds: float = Field(20, gt=0, description="How long the gateway waits for a body that stalls")
    answer_seconds: float = Field(10, ge=0, description="How long the gateway waits before it answers 202")
    unavailable_seconds: float = Field(
        10, gt=0, description="How long the gateway waits for its database before it answers 503"
    )
    settle_seconds: float = Field(
        0, ge=0, description="How much longer it waits for knock-on effects, such as notices, to show"
    )

    @field_validator("database_url")
    @classmethod
    def _is_one_url(cls, url: SecretStr) -> SecretStr:
        if not _DATABASE_URL.fullmatch(url.get_secret_value()):
            raise ValueError("must be a postgresql:// URL. Percent-encode any @ / ? # [ ] in a password")
        return url

    @field_validator("kafka_ca_file")
    @classmethod
    def _would_be_used(cls, path: FilePath | None, given: ValidationInfo) -> FilePath | None:
        if path and not given.data.get("kafka_tls"):
            raise ValueError("has no effect without RCM_KAFKA_TLS=true")
        return path

    @field_validator("kafka_password")
    @classmethod
    def _login_is_whole_and_private(
        cls, password: SecretStr | None, given: ValidationInfo
    ) -> SecretStr | None:
        if (password is None) != (given.data.get("kafka_username") is None):
            raise ValueError("give both this and RCM_KAFKA_USERNAME, or neither")
        if password and given.data.get("kafka_mechanism") == "PLAIN" and not given.data.get("kafka_tls"):
            raise ValueError("PLAIN would send it unencrypted without RCM_KAFKA_TLS=true")
        return password

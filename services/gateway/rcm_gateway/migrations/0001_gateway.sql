-- Every command, in order of receipt.
CREATE TABLE journal (
    number          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    received_at     timestamptz NOT NULL,
    role            text NOT NULL,
    sender          text NOT NULL,
    idempotency_key text,
    command         text NOT NULL,
    body            bytea NOT NULL
);
CREATE UNIQUE INDEX ON journal (sender, role, idempotency_key) WHERE idempotency_key IS NOT NULL;

CREATE TABLE outcomes (
    number  bigint PRIMARY KEY,
    outcome text NOT NULL
);

-- The rows of every stored view. Tags name a row's audience and the fields most often filtered on.
CREATE TABLE view_rows (
    key      text NOT NULL,
    view     text NOT NULL,
    position bigint GENERATED ALWAYS AS IDENTITY,
    lane     text NOT NULL,
    tags     text[] NOT NULL,
    document jsonb NOT NULL,
    PRIMARY KEY (key, view)
) WITH (fillfactor = 90);
CREATE INDEX ON view_rows (view, position);
CREATE INDEX ON view_rows USING gin (tags) WITH (gin_pending_list_limit = 256);

CREATE TABLE tokens (
    id          text PRIMARY KEY,
    hash        bytea NOT NULL UNIQUE,
    role        text NOT NULL,
    participant text,
    label       text,
    expires_at  timestamptz,
    revoked     boolean NOT NULL DEFAULT false
);

CREATE TABLE replicas (
    replica  text PRIMARY KEY,
    service  text NOT NULL,
    lanes    text[] NOT NULL,
    lag      bigint NOT NULL,
    heard_at timestamptz NOT NULL
);

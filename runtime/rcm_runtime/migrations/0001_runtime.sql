-- The runtime's tables, which every service has in its own schema.

CREATE TABLE lanes (
    lane  integer PRIMARY KEY,
    state text NOT NULL DEFAULT '{}'
) WITH (fillfactor = 20);

-- A row stays until its receiver's receipt covers it.
CREATE TABLE outbox (
    lane        integer NOT NULL,
    destination text NOT NULL,
    sequence    bigint NOT NULL,
    key         text,
    envelope    bytea NOT NULL,
    body        bytea NOT NULL,
    written_at  timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (lane, destination, sequence)
);

CREATE TABLE timers (
    lane integer NOT NULL,
    key  text COLLATE "C" NOT NULL,
    due  timestamptz,
    type text NOT NULL,
    body bytea NOT NULL,
    PRIMARY KEY (lane, key)
);
CREATE INDEX ON timers (lane, due, key);

-- The gateway's messages to a lane that is held, in order.
CREATE TABLE waiting (
    lane     integer NOT NULL,
    sequence bigint NOT NULL,
    envelope bytea NOT NULL,
    body     bytea NOT NULL,
    PRIMARY KEY (lane, sequence)
);

-- Each lane has its own copy, so one that is behind never sees data from its future.
CREATE TABLE standing (
    lane     integer NOT NULL,
    record   text NOT NULL,
    key      text NOT NULL,
    document text NOT NULL,
    PRIMARY KEY (lane, record, key)
);

CREATE TABLE dead_letters (
    id       text PRIMARY KEY,
    lane     integer NOT NULL,
    envelope bytea,
    body     bytea NOT NULL,
    summary  text NOT NULL
);

ALTER TABLE deliveries
    -- Attempts that failed at the operator's own mail server. They do not count towards giving up.
    ADD COLUMN excused integer NOT NULL DEFAULT 0,
    -- Whether the last attempt was one of those.
    ADD COLUMN awaits_operator boolean NOT NULL DEFAULT false;
CREATE INDEX deliveries_awaiting_operator ON deliveries (id) WHERE awaits_operator AND status = 'retrying';
CREATE INDEX deliveries_undelivered ON deliveries (lane, status, id) WHERE status IN ('failed', 'retrying');

-- A webhook that answered with Retry-After is sent nothing until then.
CREATE TABLE pauses (
    lane      integer NOT NULL,
    recipient text NOT NULL,
    address   text NOT NULL,
    until     timestamptz NOT NULL,
    PRIMARY KEY (lane, recipient)
);

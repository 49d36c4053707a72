-- One for each notice and channel. Times here are the database's wall clock, which all replicas share.
CREATE TABLE deliveries (
    id text PRIMARY KEY,
    lane integer NOT NULL,
    recipient text NOT NULL,
    channel text NOT NULL,
    address text NOT NULL,
    notice json NOT NULL,
    status text NOT NULL DEFAULT 'pending',
    attempts integer NOT NULL DEFAULT 0,
    last_error text,
    -- Null once there is nothing more to try. During an attempt it is when the lease runs out.
    next_attempt_at timestamptz DEFAULT clock_timestamp(),
    lease uuid,
    delivered_at timestamptz
);
CREATE INDEX deliveries_due ON deliveries (channel, next_attempt_at) WHERE next_attempt_at IS NOT NULL;

CREATE TABLE webhook_secrets (
    participant text PRIMARY KEY,
    secret text NOT NULL,
    retired text,
    retired_until timestamptz
);

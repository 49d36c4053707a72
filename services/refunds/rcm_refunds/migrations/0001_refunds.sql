-- The latest dispatch instruction, forced outage or Net STEM Shortfall in each Trading Interval.
CREATE TABLE recorded (
    participant text NOT NULL,
    start timestamptz NOT NULL,
    cause text NOT NULL,
    facility text NOT NULL,  -- empty for a Net STEM Shortfall, which is the participant's as a whole
    mw numeric NOT NULL,
    PRIMARY KEY (participant, start, cause, facility)
);

-- Kept whether dispatched or not, because the instruction may come later.
CREATE TABLE readings (
    facility text NOT NULL,
    day date NOT NULL,
    mwh numeric[] NOT NULL,
    PRIMARY KEY (facility, day)
);

-- One for each month in which anything is recorded. None is left stale by a transaction.
CREATE TABLE statements (
    participant text NOT NULL,
    month text NOT NULL,
    lane integer NOT NULL,
    stale boolean NOT NULL DEFAULT true,
    document json,
    -- A digest of each line on view, by key, so that only the lines that change are shown again.
    lines json NOT NULL DEFAULT '{}',
    PRIMARY KEY (participant, month)
);
CREATE INDEX stale_statements ON statements (lane) WHERE stale;

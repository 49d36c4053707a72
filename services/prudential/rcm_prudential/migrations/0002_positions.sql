-- Trading Limits that were changed without a run.
CREATE TABLE trading_limits (
    participant text NOT NULL,
    request bigint NOT NULL,
    at timestamptz NOT NULL,
    trading_limit numeric NOT NULL,
    PRIMARY KEY (participant, request)
);

-- A snapshot of what a participant's runs and limits add up to, as far as a request. It only saves reading
-- them all again.
CREATE TABLE positions (
    participant text NOT NULL,
    request bigint NOT NULL,
    document json NOT NULL,
    PRIMARY KEY (participant, request)
);

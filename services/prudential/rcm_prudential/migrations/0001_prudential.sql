-- Runs and bookings are both placed by (at, request), their order of receipt. So which bookings a run
-- includes does not depend on which of them reached this service first.

CREATE TABLE runs (
    participant text NOT NULL,
    request bigint NOT NULL,
    at timestamptz NOT NULL,
    trading_limit numeric NOT NULL,
    outstanding_amount numeric NOT NULL,
    through date NOT NULL,
    PRIMARY KEY (participant, request)
);

CREATE TABLE bookings (
    participant text NOT NULL,
    at timestamptz NOT NULL,
    request bigint NOT NULL,  -- 0 for a deadline, which comes before any request of the same instant
    allocation text NOT NULL,
    facility text NOT NULL,
    month text NOT NULL,
    credits numeric NOT NULL,
    PRIMARY KEY (participant, at, request, allocation)
);

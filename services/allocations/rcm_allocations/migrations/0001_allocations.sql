-- A facility never changes owner, so everything about it is written by its provider's lane alone.

CREATE TABLE allocations (
    id text PRIMARY KEY,
    place bigint GENERATED ALWAYS AS IDENTITY,  -- the order of submission
    provider text NOT NULL,
    facility text NOT NULL,
    recipient text NOT NULL,
    period text NOT NULL,
    credits numeric(9, 3) NOT NULL CHECK (credits >= 0),
    status text NOT NULL,
    reversal_requested boolean NOT NULL,
    origin text NOT NULL,
    submitted_at timestamptz NOT NULL
);
CREATE INDEX allocations_by_book ON allocations (facility, period);
CREATE INDEX allocations_to_lapse ON allocations (period) WHERE status = 'submitted';

-- The latest excess of each facility and period.
CREATE TABLE excesses (
    facility text NOT NULL,
    period text NOT NULL,
    document json NOT NULL,
    PRIMARY KEY (facility, period)
);

CREATE TABLE standing_lists (
    capacity_year integer NOT NULL,
    provider text NOT NULL,
    document json NOT NULL,
    PRIMARY KEY (capacity_year, provider)
);

-- The days whose standing lists a lane has converted, so that publishing a window again converts nothing.
CREATE TABLE opened_windows (
    lane integer NOT NULL,
    period text NOT NULL,
    PRIMARY KEY (lane, period)
);

-- The Financial Years whose daily windows are being watched for, and the duty as it was last shown.
CREATE TABLE financial_years (
    year integer PRIMARY KEY,
    duty json
);

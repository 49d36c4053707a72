-- Each owner's own copy of a load's day, so that no two lanes write one row. The table readings is no longer
-- written: it is from before a facility could change hands, and stands in wherever an owner has no copy.
CREATE TABLE owners_readings (
    participant text NOT NULL,
    facility text NOT NULL,
    day date NOT NULL,
    mwh numeric[] NOT NULL,
    PRIMARY KEY (participant, facility, day)
);

-- The statements still to be worked out again, and why. It takes the place of statements.stale.
CREATE TABLE stale_months (
    lane integer NOT NULL,
    participant text NOT NULL,
    month text NOT NULL,
    caused_by bigint NOT NULL,  -- 0 for time and streamed readings, which are not requests
    caps_only boolean NOT NULL,
    PRIMARY KEY (lane, participant, month, caused_by, caps_only)
);

CREATE INDEX recorded_by_facility ON recorded (participant, facility, start);

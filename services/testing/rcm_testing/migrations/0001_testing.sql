-- One row for a whole Trading Day: a line of tab-separated values for each series.
CREATE TABLE days (
    facility text COLLATE "C" NOT NULL,
    day date NOT NULL,
    readings text NOT NULL,
    PRIMARY KEY (facility, day)
);

CREATE TABLE seasons (
    facility text NOT NULL,
    season text NOT NULL,
    document text NOT NULL,
    PRIMARY KEY (facility, season)
);
-- Rewritten by every batch of readings, so compressing it would cost more than it saves.
ALTER TABLE seasons ALTER document SET STORAGE EXTERNAL;

CREATE TABLE casebooks (
    facility text PRIMARY KEY,
    -- The id of everything in it, for the commands that name no facility.
    ids text[] NOT NULL,
    document text NOT NULL,
    ledger text NOT NULL
);

CREATE TABLE outages (
    facility text NOT NULL,
    kind text NOT NULL,
    during tstzmultirange NOT NULL,
    PRIMARY KEY (facility, kind)
);

CREATE TABLE noticeboard (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    document text NOT NULL
);

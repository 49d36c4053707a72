-- A meter's readings that are in no facility's day: nobody has the meter then, or they are on their way.
CREATE TABLE unassigned (
    lane integer NOT NULL,
    meter text COLLATE "C" NOT NULL,
    day date NOT NULL,
    -- The one that they were last sent for or taken from.
    facility text COLLATE "C" NOT NULL,
    readings text NOT NULL,
    PRIMARY KEY (lane, meter, day)
);
CREATE INDEX ON unassigned (facility, day);

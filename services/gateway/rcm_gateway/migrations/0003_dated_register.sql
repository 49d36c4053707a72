-- The format of stored data that the lanes have yet to be told they are opening.
CREATE TABLE upgrades (from_format integer PRIMARY KEY);
INSERT INTO upgrades SELECT 1 WHERE EXISTS (SELECT FROM journal);

-- Each owner of a facility now has a position of its own.
UPDATE view_rows SET key = key || '/' || (document ->> 'participant') WHERE view = 'positions';

-- To find what has been received since a window's proposed close.
CREATE INDEX ON journal USING brin (received_at);

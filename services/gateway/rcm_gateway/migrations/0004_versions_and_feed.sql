-- A row's version is its lane, and the sequence of the report that last showed it.
ALTER TABLE view_rows ADD COLUMN sequence bigint NOT NULL DEFAULT 0;

-- The version at which each row was last removed.
CREATE TABLE removed_rows (
    key      text NOT NULL,
    view     text NOT NULL,
    lane     text NOT NULL,
    sequence bigint NOT NULL,
    PRIMARY KEY (key, view)
);

-- The last report of each lane that was stored without versions. Any row may owe its state to that one.
CREATE TABLE unversioned_reports (
    lane text PRIMARY KEY,
    last bigint NOT NULL
);
WITH applied AS (
    SELECT key AS lane, value::bigint AS sequence FROM lanes, jsonb_each_text(state::jsonb -> 'applied')
), not_stored AS (
    SELECT header ->> 'source' AS lane, (header ->> 'sequence')::bigint AS sequence
    FROM dead_letters, CAST(convert_from(envelope, 'UTF8') AS json) AS header
    WHERE envelope IS NOT NULL AND summary::json ->> 'status' <> 'resent'
)
INSERT INTO unversioned_reports
SELECT lane, max(sequence) FROM (
    (TABLE applied UNION SELECT lane, sequence - 1 FROM not_stored) EXCEPT TABLE not_stored
) AS stored GROUP BY lane;

-- Where each row last changed for each reader: the operator, a participant, or everyone. In these three tables
-- a lane is one of the gateway's own.
CREATE TABLE feed (
    position bigint NOT NULL,
    lane     integer NOT NULL,
    reader   text NOT NULL,
    view     text NOT NULL,
    key      text NOT NULL
);
INSERT INTO feed
SELECT position, 0, reader, view, key FROM view_rows, LATERAL (
    SELECT substr(tag, length(view) + 2) FROM unnest(tags) AS tag WHERE starts_with(tag, view || '@')
    UNION SELECT 'operator'
) AS readers(reader)
WHERE view <> 'lanes';
ALTER TABLE feed ADD PRIMARY KEY (key, view, reader);
CREATE INDEX ON feed (reader, view, lane, position);

-- The last position that each lane gave to each reader's view.
CREATE TABLE feed_heads (
    position bigint NOT NULL,
    lane     integer NOT NULL,
    reader   text NOT NULL,
    view     text NOT NULL,
    PRIMARY KEY (reader, view, lane)
) WITH (fillfactor = 50);
INSERT INTO feed_heads SELECT max(position), lane, reader, view FROM feed GROUP BY lane, reader, view;

-- The positions that each lane gave out during each run of a database server. A restore begins a new run,
-- so the positions that it lost lie in none.
CREATE TABLE feed_epochs (
    lane   integer NOT NULL,
    server text NOT NULL,
    first  bigint NOT NULL,
    last   bigint NOT NULL,
    PRIMARY KEY (lane, server)
) WITH (fillfactor = 20);
INSERT INTO feed_epochs SELECT lane, 'before the feed', 1, max(position) FROM feed_heads GROUP BY lane;

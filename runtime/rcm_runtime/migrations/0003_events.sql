-- The last event for each key. A removal stays, with no document, so that the key's sequence goes on growing.
CREATE TABLE latest_events (
    view     text COLLATE "C" NOT NULL,
    key      text COLLATE "C" NOT NULL,
    sequence bigint NOT NULL,
    at       timestamptz NOT NULL,
    document text,
    PRIMARY KEY (view, key)
) WITH (fillfactor = 90);

-- An event stays until the broker has it.
CREATE TABLE event_outbox (
    view       text COLLATE "C" NOT NULL,
    key        text COLLATE "C" NOT NULL,
    sequence   bigint NOT NULL,
    at         timestamptz NOT NULL,
    document   text,
    written_at timestamptz NOT NULL DEFAULT now(),
    PRIMARY KEY (sequence, view, key)
);

-- Views whose latest events are being published again, and the last key that has been queued.
CREATE TABLE republishing (
    view     text COLLATE "C" PRIMARY KEY,
    after    text COLLATE "C" NOT NULL DEFAULT '',
    renumber boolean NOT NULL DEFAULT false
);

-- Format 1 kept its rows only in the gateway, and in the reports that were on their way there. Each becomes
-- its key's event number 1. Those that may hold a webhook are left for the registry, which shows them again.
DO $$ BEGIN
IF NOT EXISTS (SELECT FROM lanes) THEN RETURN; END IF;
IF to_regclass('gateway.view_rows') IS NULL THEN RETURN; END IF;
INSERT INTO latest_events
SELECT DISTINCT ON (view, key) view, key, 1, (SELECT max((state::jsonb ->> 'clock')::timestamptz) FROM lanes),
       document
FROM (
    SELECT view, report, document,
           CASE WHEN view = 'positions' AND key NOT LIKE '%/%/%'
                THEN concat_ws('/', key, document::jsonb ->> 'participant') ELSE key END AS key
    FROM (
        SELECT view, key, document::text, 0 AS report
        FROM gateway.view_rows WHERE split_part(lane, '/', 1) = current_schema()
        UNION ALL
        SELECT change.view, change.key, change.document, outbox.sequence
        FROM outbox, json_to_recordset(convert_from(body, 'UTF8')::json -> 'rows')
            AS change(view text, key text, document text)
        WHERE convert_from(envelope, 'UTF8')::json ->> 'type' = 'report.v1'
    ) AS shown
    WHERE view NOT IN (
        'lanes', 'metering', 'seasons', 'deliveries', 'dead_letters', 'uploads', 'participants', 'register'
    )
) AS keyed
ORDER BY view, key, report DESC;
INSERT INTO republishing SELECT DISTINCT view FROM latest_events;
END $$;

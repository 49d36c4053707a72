-- Everything that the register has been told, in order. Its standing data is what these add up to.
CREATE TABLE entries (
    place     bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    request   bigint UNIQUE,
    opening   boolean NOT NULL DEFAULT false,
    at        timestamptz NOT NULL,
    type      text NOT NULL,
    body      bytea NOT NULL,
    summary   text NOT NULL DEFAULT '',
    effective date,
    undone_by bigint UNIQUE,
    replaced  bytea NOT NULL DEFAULT '[]',
    -- Copied out of the body, to find it by.
    subject   text NOT NULL,
    facility  text,
    meters    text[] NOT NULL DEFAULT '{}',
    starts    timestamptz,  -- an outage's
    ends      timestamptz
);
CREATE INDEX ON entries (subject, ends);
CREATE INDEX ON entries (facility, place);
CREATE INDEX ON entries USING gin (meters) WHERE meters <> '{}';

-- The parts of outages that are on view. Those of one facility and kind never overlap.
CREATE TABLE outages (
    facility text NOT NULL,
    kind     text NOT NULL,
    starts   timestamptz NOT NULL,
    ends     timestamptz NOT NULL,
    document text NOT NULL,
    PRIMARY KEY (facility, kind, ends)
);

-- Format 1 kept only the present, so each of its records becomes an opening entry.
INSERT INTO entries (opening, at, type, body, subject, facility, meters)
SELECT true,
       (SELECT (state::jsonb ->> 'clock')::timestamptz FROM lanes),
       'opening.v1',
       convert_to('{"record":' || document || '}', 'UTF8'),
       CASE WHEN record IN ('window', 'parameters') THEN 'calendar' ELSE record || '/' || key END,
       CASE WHEN record = 'facility' THEN key END,
       ARRAY(SELECT jsonb_array_elements_text(document::jsonb -> 'meters'))
FROM standing ORDER BY record <> 'participant', record, key;

-- It passed outages on and kept none, so they come from the gateway's journal: those that it had taken.
DO $$ BEGIN
IF EXISTS (SELECT FROM standing) THEN
    INSERT INTO entries (opening, at, type, body, subject, facility, starts, ends)
    SELECT true, received_at, 'record_outage.v1', body, concat_ws('/', 'outage', o.facility, o.kind), o.facility,
           o.start, o.start + o.intervals * interval '30 minutes'
    FROM (SELECT * FROM gateway.journal WHERE command = 'record_outage') AS journal
    LEFT JOIN gateway.outcomes USING (number)
    CROSS JOIN LATERAL jsonb_to_record(convert_from(body, 'UTF8')::jsonb)
        AS o(facility text, kind text, start timestamptz, intervals integer)
    WHERE coalesce((outcome::jsonb ->> 'ok')::boolean, true)
      AND o.facility IN (SELECT key FROM standing WHERE record = 'facility')
      AND number NOT IN (
          SELECT coalesce((convert_from(envelope, 'UTF8')::jsonb #>> '{request,number}')::bigint, 0)
          FROM gateway.outbox
          WHERE destination = 'registry/0'
            AND sequence > (SELECT (state::jsonb #>> '{applied,gateway/0}')::bigint FROM lanes)
      )
    ORDER BY number;
END IF;
END $$;

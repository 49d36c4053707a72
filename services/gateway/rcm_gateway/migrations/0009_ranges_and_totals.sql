-- Tag the fields that have become tagged.
WITH new(fields) AS (
    VALUES ('{kind,change,reason,action,passed,duty,owed_by,origin,reversal_requested,month,season,request}'::text[])
)
UPDATE view_rows SET tags = tags || ARRAY(
    SELECT view || '.' || field || '=' || (document ->> field) FROM unnest(fields) AS field
    WHERE octet_length(document ->> field) <= 1000
) FROM new WHERE document ?| fields;

-- Every stored time has its offset, so no setting changes the result.
CREATE FUNCTION instant(written text) RETURNS timestamptz LANGUAGE plpgsql IMMUTABLE STRICT AS $$
BEGIN
    RETURN CASE WHEN written LIKE '____-__-__T%' THEN written::timestamptz END;
END $$;

-- The period that a row is about, and its chief time. An index on the document itself would have to be
-- written at every change of a row, where these are left alone.
ALTER TABLE view_rows
    ADD COLUMN period text COLLATE "C" GENERATED ALWAYS AS (
        coalesce(document ->> 'period', document ->> 'day', document ->> 'month')
    ) STORED,
    ADD COLUMN moment timestamptz GENERATED ALWAYS AS (instant(coalesce(
        document ->> 'start', document ->> 'interval', document ->> 'submitted_at', document ->> 'issued_at',
        document ->> 'entered_at', document ->> 'due', document ->> 'at'
    ))) STORED;
CREATE INDEX ON view_rows (view, period, position) WHERE period IS NOT NULL;
CREATE INDEX ON view_rows (view, moment, position) WHERE moment IS NOT NULL;

CREATE INDEX ON journal (sender, number);
CREATE INDEX ON journal (received_at, number);

-- For the rows of a view that share an audience and facets: how many there are (field '*'), and some sums.
CREATE TABLE tallies (
    view   text COLLATE "C" NOT NULL,
    field  text COLLATE "C" NOT NULL,
    digest bytea NOT NULL,
    tags   text[] NOT NULL,
    total  numeric NOT NULL,
    PRIMARY KEY (view, field, digest)
) WITH (fillfactor = 70);

CREATE FUNCTION summed_fields(view text) RETURNS text[] LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE view
        WHEN 'allocations' THEN '{credits}'
        WHEN 'metering' THEN '{intervals,mwh}'
        WHEN 'net_credits' THEN '{given,received,net}'
        WHEN 'positions' THEN '{tradeable,submitted,accepted,approved,free}'
        WHEN 'refund_lines' THEN '{amount}'
        ELSE '{}'::text[]
    END
$$;

-- The allocations that count in settlement, added up in two ways. A row that none is left in goes unlisted.
CREATE TABLE net_credits (
    period      text COLLATE "C" NOT NULL,
    participant text COLLATE "C" NOT NULL,
    allocations integer NOT NULL,
    given       numeric NOT NULL,
    received    numeric NOT NULL,
    PRIMARY KEY (period, participant)
) WITH (fillfactor = 90);
CREATE INDEX ON net_credits (participant, period);

CREATE TABLE allocation_totals (
    month        text COLLATE "C" NOT NULL,
    participant  text COLLATE "C" NOT NULL,
    counterparty text COLLATE "C" NOT NULL,
    allocations  integer NOT NULL,
    given        numeric NOT NULL,
    received     numeric NOT NULL,
    PRIMARY KEY (month, participant, counterparty)
) WITH (fillfactor = 90);
CREATE INDEX ON allocation_totals (participant, month, counterparty);

-- A row that came (+1) or went (-1). One that changed did both.
CREATE TYPE row_change AS (sign integer, view text, tags text[], document jsonb);

-- Each view has one writer at a time, so no two transactions want the same tally.
CREATE FUNCTION tally(changes row_change[]) RETURNS void LANGUAGE plpgsql
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    WITH faceted AS MATERIALIZED (
        SELECT sign, view, document, ARRAY(
            SELECT tag FROM unnest(tags) AS tag
            WHERE substr(split_part(tag, '=', 1), length(view) + 1)
                <> ALL ('{.id,.subject,.allocation,.test,.request,.caused_by,.period,.month,.season}')
        ) AS facets FROM unnest(changes)
    ), differences AS (
        SELECT view, field, facets,
               sum(sign * CASE field WHEN '*' THEN 1 ELSE (document ->> field)::numeric END) AS total
        FROM faceted, unnest('*'::text || summed_fields(view)) AS field GROUP BY view, field, facets
    )
    INSERT INTO tallies
    SELECT view, field, sha256(convert_to(facets::text, 'UTF8')), facets, total FROM differences WHERE total <> 0
    ON CONFLICT (view, field, digest) DO UPDATE SET total = tallies.total + excluded.total;
END $$;

CREATE FUNCTION add_up_credits(changes row_change[]) RETURNS void LANGUAGE plpgsql
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    WITH sides AS (
        SELECT sign, period, side.* FROM unnest(changes),
        jsonb_to_record(document) AS allocation(period text, provider text, recipient text, credits numeric),
        LATERAL (
            VALUES (provider, recipient, sign * credits, 0.000), (recipient, provider, 0.000, sign * credits)
        ) AS side(participant, counterparty, given, received)
    ), by_period AS (
        INSERT INTO net_credits AS kept
        SELECT period, participant, sum(sign), sum(given), sum(received) FROM sides GROUP BY 1, 2
        ON CONFLICT (period, participant) DO UPDATE SET allocations = kept.allocations + excluded.allocations,
            given = kept.given + excluded.given, received = kept.received + excluded.received
    )
    INSERT INTO allocation_totals AS kept
    SELECT left(period, 7), participant, counterparty, sum(sign), sum(given), sum(received)
    FROM sides GROUP BY 1, 2, 3
    ON CONFLICT (month, participant, counterparty) DO UPDATE
    SET allocations = kept.allocations + excluded.allocations,
        given = kept.given + excluded.given, received = kept.received + excluded.received;
END $$;

CREATE FUNCTION add_up(changes row_change[]) RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    change  row_change;
    settled row_change[] := '{}';
BEGIN
    PERFORM tally(changes);
    FOREACH change IN ARRAY changes LOOP
        IF change.view = 'allocations' AND change.document ->> 'status' IN ('accepted', 'approved') THEN
            settled[cardinality(settled) + 1] := change;
        END IF;
    END LOOP;
    IF cardinality(settled) > 0 THEN
        PERFORM add_up_credits(settled);
    END IF;
END $$;

-- Triggers keep the totals, so that they hold whichever release writes the rows. Lanes' progress has none.
CREATE FUNCTION keep_totals() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    changes row_change[] := '{}';
BEGIN
    IF TG_OP <> 'DELETE' THEN
        changes := ARRAY(SELECT (1, view, tags, document)::row_change FROM came WHERE view <> 'lanes');
    END IF;
    IF TG_OP <> 'INSERT' THEN
        changes := changes
            || ARRAY(SELECT (-1, view, tags, document)::row_change FROM went WHERE view <> 'lanes');
    END IF;
    IF cardinality(changes) > 0 THEN
        PERFORM add_up(changes);
    END IF;
    RETURN NULL;
END $$;
CREATE TRIGGER rows_added AFTER INSERT ON view_rows REFERENCING NEW TABLE AS came
    EXECUTE FUNCTION keep_totals();
CREATE TRIGGER rows_changed AFTER UPDATE ON view_rows REFERENCING NEW TABLE AS came OLD TABLE AS went
    EXECUTE FUNCTION keep_totals();
CREATE TRIGGER rows_removed AFTER DELETE ON view_rows REFERENCING OLD TABLE AS went
    EXECUTE FUNCTION keep_totals();

-- Net credits have a row for every day, so they are tallied in their turn, as if they had tags.
CREATE FUNCTION net_change(sign integer, participant text, given numeric, received numeric) RETURNS row_change
LANGUAGE sql STABLE AS $$
    SELECT sign, 'net_credits', ARRAY['net_credits@' || participant, 'net_credits.participant=' || participant],
           jsonb_build_object('given', given, 'received', received, 'net', received - given)
$$;
CREATE FUNCTION tally_net_credits() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    changes row_change[] := ARRAY(SELECT net_change(1, participant, given, received) FROM came WHERE allocations > 0);
BEGIN
    IF TG_OP = 'UPDATE' THEN
        changes := changes
            || ARRAY(SELECT net_change(-1, participant, given, received) FROM went WHERE allocations > 0);
    END IF;
    IF cardinality(changes) > 0 THEN
        PERFORM tally(changes);
    END IF;
    RETURN NULL;
END $$;
CREATE TRIGGER credits_added AFTER INSERT ON net_credits REFERENCING NEW TABLE AS came
    EXECUTE FUNCTION tally_net_credits();
CREATE TRIGGER credits_changed AFTER UPDATE ON net_credits REFERENCING NEW TABLE AS came OLD TABLE AS went
    EXECUTE FUNCTION tally_net_credits();

SELECT add_up(array_agg((1, view, tags, document)::row_change)) FROM view_rows
WHERE view <> 'lanes' GROUP BY position / 10000;

-- The journal is only ever added to. It is tallied as if its rows had tags.
CREATE FUNCTION request_tags(role text, sender text, command text) RETURNS text[] LANGUAGE sql IMMUTABLE AS $$
    SELECT ARRAY['requests.sender=' || sender, 'requests.command=' || command]
        || CASE role WHEN 'participant' THEN ARRAY['requests@' || sender] END
$$;
CREATE FUNCTION count_requests() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    PERFORM tally(ARRAY(SELECT (1, 'requests', request_tags(role, sender, command), NULL)::row_change FROM came));
    RETURN NULL;
END $$;
CREATE TRIGGER requests_added AFTER INSERT ON journal REFERENCING NEW TABLE AS came
    EXECUTE FUNCTION count_requests();

SELECT tally(array_agg((1, 'requests', request_tags(role, sender, command), NULL)::row_change)) FROM journal
GROUP BY number / 10000;

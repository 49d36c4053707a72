-- A month's credits count on each of its days, so they are tallied apart from a day's, by the month's length.
-- Writers wait meanwhile, so that no row is tallied in the old way after the stored ones have been moved.
LOCK TABLE view_rows, net_credits IN SHARE ROW EXCLUSIVE MODE;

CREATE FUNCTION days_in(period text) RETURNS integer LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN length(period) = 7 THEN extract(day FROM
        make_date(left(period, 4)::integer, right(period, 2)::integer, 1) + interval '1 month - 1 day'
    )::integer ELSE 1 END
$$;

CREATE FUNCTION net_change(sign integer, net net_credits) RETURNS row_change LANGUAGE sql STABLE AS $$
    SELECT sign, 'net_credits',
           ARRAY['net_credits@' || net.participant, 'net_credits.participant=' || net.participant],
           jsonb_build_object(
               'period', net.period, 'given', net.given, 'received', net.received, 'net', net.received - net.given
           )
$$;

-- The stored months leave their tallies here, and come back below.
CREATE FUNCTION tally_months(sign integer) RETURNS void LANGUAGE sql AS $$
    SELECT tally(array_agg((sign, view, tags, document)::row_change)) FROM view_rows
    WHERE view IN ('allocations', 'positions') AND length(period) = 7 GROUP BY position / 10000;
    SELECT tally(array_agg(net_change(sign, net_credits))) FROM net_credits
    WHERE allocations > 0 AND length(period) = 7 GROUP BY period;
$$;
SELECT tally_months(-1);

ALTER TABLE tallies ADD COLUMN days integer NOT NULL DEFAULT 1;

CREATE OR REPLACE FUNCTION tally(changes row_change[]) RETURNS void LANGUAGE plpgsql
SET search_path FROM CURRENT SET plan_cache_mode = force_generic_plan AS $$
BEGIN
    WITH faceted AS MATERIALIZED (
        SELECT sign, view, document, ARRAY(
            SELECT tag FROM unnest(tags) AS tag
            WHERE substr(split_part(tag, '=', 1), length(view) + 1)
                <> ALL ('{.id,.subject,.allocation,.test,.request,.caused_by,.period,.month,.season}')
        ) AS facets,
        CASE WHEN cardinality(summed_fields(view)) > 0 THEN days_in(document ->> 'period') ELSE 1 END AS days
        FROM unnest(changes)
    ), differences AS (
        SELECT view, field, facets, days,
               sum(sign * CASE field WHEN '*' THEN 1 ELSE (document ->> field)::numeric END) AS total
        FROM faceted, unnest('*'::text || summed_fields(view)) AS field GROUP BY view, field, facets, days
    )
    INSERT INTO tallies (view, field, digest, tags, total, days)
    -- A tally that is not of months keeps the digest that it had.
    SELECT view, field, sha256(convert_to(concat(facets, nullif(days, 1)), 'UTF8')), facets, total, days
    FROM differences WHERE total <> 0
    ON CONFLICT (view, field, digest) DO UPDATE SET total = tallies.total + excluded.total;
END $$;

CREATE OR REPLACE FUNCTION tally_net_credits() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
DECLARE
    changes row_change[] := ARRAY(SELECT net_change(1, came::net_credits) FROM came WHERE allocations > 0);
BEGIN
    IF TG_OP = 'UPDATE' THEN
        changes := changes || ARRAY(SELECT net_change(-1, went::net_credits) FROM went WHERE allocations > 0);
    END IF;
    IF cardinality(changes) > 0 THEN
        PERFORM tally(changes);
    END IF;
    RETURN NULL;
END $$;

SELECT tally_months(1);
DROP FUNCTION tally_months, net_change(integer, text, numeric, numeric);

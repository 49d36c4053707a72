-- A facility can change owner, so everything is kept by provider, and written by that provider's lane alone.
ALTER TABLE excesses
    ADD COLUMN provider text,
    -- The tradeable credits to which the allocations were last amended, by anyone.
    ADD COLUMN amended_to numeric(9, 3);
UPDATE excesses SET
    provider = document ->> 'participant',
    amended_to = CASE
        WHEN document ->> 'status' LIKE 'amended%' THEN (document ->> 'tradeable')::numeric
        WHEN (document ->> 'number')::integer > 1 THEN (document ->> 'allocated')::numeric
    END;
ALTER TABLE excesses DROP CONSTRAINT excesses_pkey, ADD PRIMARY KEY (facility, period, provider);
CREATE INDEX open_excesses ON excesses (provider) WHERE document ->> 'status' = 'open';

-- The one table that lanes share: two owners' excesses in one period must not take the same number.
CREATE TABLE excess_numbers (
    facility text NOT NULL,
    period text NOT NULL,
    last integer NOT NULL,
    PRIMARY KEY (facility, period)
);
INSERT INTO excess_numbers SELECT facility, period, (document ->> 'number')::integer FROM excesses;

CREATE INDEX reversals_requested ON allocations (period) WHERE reversal_requested AND status = 'accepted';

-- The figure as its provider last set it. Null while no amendment of the operator's has touched it.
ALTER TABLE allocations ADD COLUMN as_provider_set numeric(9, 3);

-- Format 1 kept that figure only in the history that the gateway shows.
DO $$ BEGIN
IF EXISTS (SELECT FROM excesses) THEN
    UPDATE allocations SET as_provider_set = last_set.credits
    FROM (
        SELECT DISTINCT ON (document ->> 'allocation')
               document ->> 'allocation' AS id, (document ->> 'credits')::numeric AS credits
        FROM gateway.view_rows
        WHERE view = 'allocation_history' AND document ->> 'change' IN ('allocation_approved', 'amended_by_provider')
        ORDER BY document ->> 'allocation', position DESC
    ) AS last_set
    WHERE last_set.id = allocations.id AND last_set.credits > allocations.credits;
END IF;
END $$;

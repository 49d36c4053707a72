-- The keys of rcm_runtime.keyring. The operator sets "lost" on those whose password is gone for good.
CREATE TABLE keyring (
    number      integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    public_key  text NOT NULL UNIQUE,
    private_key text NOT NULL,
    lost        boolean NOT NULL DEFAULT false
);

-- Answers that wait for the gateway's public key. Secrets here and in webhook_secrets are encrypted.
-- SQL has no key, so those that format 1 stored in clear are encrypted when the service starts.
CREATE TABLE secret_answers (
    request bigint PRIMARY KEY,
    lane    integer NOT NULL,
    message text NOT NULL,
    secret  text NOT NULL
);

-- An unsent report must not take a secret to the broker, so such an answer leaves it and waits like a new one.
WITH reports AS (
    SELECT lane, destination, sequence, convert_from(body, 'UTF8')::jsonb AS report
    FROM outbox WHERE position('"secret":"whsec_' IN body) > 0
), answers AS (
    SELECT lane, key AS request, value AS outcome FROM reports, jsonb_each(report -> 'outcomes')
    WHERE value -> 'result' ? 'secret'
), moved AS (
    INSERT INTO secret_answers
    SELECT request::bigint, lane, outcome ->> 'message', outcome -> 'result' ->> 'secret' FROM answers
)
UPDATE outbox SET body = convert_to(
    jsonb_set(report, '{outcomes}', (report -> 'outcomes') - ARRAY(SELECT request FROM answers))::text, 'UTF8'
)
FROM reports
WHERE (outbox.lane, outbox.destination, outbox.sequence) = (reports.lane, reports.destination, reports.sequence);

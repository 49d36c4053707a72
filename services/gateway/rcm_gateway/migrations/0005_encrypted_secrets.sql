-- The keys of rcm_runtime.keyring. The operator sets "lost" on those whose password is gone for good.
CREATE TABLE keyring (
    number      integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    public_key  text NOT NULL UNIQUE,
    private_key text NOT NULL,
    lost        boolean NOT NULL DEFAULT false
);

-- SQL has no key, so the secrets that format 1 stored in outcomes and in dead letters' bodies are encrypted
-- when the gateway starts. This finds them without reading every outcome.
CREATE INDEX outcomes_in_clear ON outcomes (number) WHERE strpos(outcome, '"secret":"whsec_') > 0;

-- A corrected report in the journal is only ever shown, so its secret is removed.
UPDATE journal
SET body = convert_to(regexp_replace(convert_from(body, 'UTF8'), 'whsec_[A-Za-z0-9+/=]+', '***', 'g'), 'UTF8')
WHERE command = 'resend_dead_letter' AND position('whsec_' IN body) > 0;

-- Tokens from before this keep the powers that they had. Who issued them, and when, is not known.
ALTER TABLE tokens
    ADD COLUMN read_only     boolean NOT NULL DEFAULT false,
    ADD COLUMN administrator boolean NOT NULL DEFAULT false,
    ADD COLUMN issued_by     text,
    ADD COLUMN issued_at     timestamptz,
    ADD COLUMN revoked_by    text,
    ADD COLUMN revoked_at    timestamptz;
CREATE INDEX ON tokens (participant);

ALTER TABLE journal ADD COLUMN token_id text;

-- Who is signed in to the console. A session stands for a token, and is good only while that token is.
CREATE TABLE sessions (
    hash       bytea PRIMARY KEY,
    token_hash bytea NOT NULL,
    expires_at timestamptz NOT NULL,
    form_keys  text[] NOT NULL DEFAULT '{}'
);
CREATE INDEX ON sessions (expires_at);

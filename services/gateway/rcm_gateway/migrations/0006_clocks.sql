-- How far ahead of the database's clock each replica last found its own.
CREATE TABLE clocks (
    replica       text PRIMARY KEY,
    service       text NOT NULL,
    database_time timestamptz NOT NULL,
    seconds_ahead double precision NOT NULL,
    -- A gateway has no command in hand that arrived before this.
    journalled_to timestamptz
);

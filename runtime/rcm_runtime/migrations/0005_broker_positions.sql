-- How far the broker has acknowledged each stream. It spares a new replica from sending the outbox again.
CREATE TABLE published (
    lane        integer NOT NULL,
    destination text NOT NULL,
    cluster     text NOT NULL,
    sequence    bigint NOT NULL,
    PRIMARY KEY (lane, destination)
) WITH (fillfactor = 20);

-- The next offset to read in each of the feed's partitions. Kafka forgets a stopped group's after a week.
CREATE TABLE feed_positions (
    partition integer PRIMARY KEY,
    cluster   text NOT NULL,
    position  bigint NOT NULL
) WITH (fillfactor = 20);

-- Runs of the feed's records that the broker deleted before they were read.
CREATE TABLE expired_records (
    dead_letter text PRIMARY KEY,
    records     bigint NOT NULL
);

-- The 32-bit id by which AEMO's routes know an allocation.
CREATE TABLE aemo_ids (
    id         integer PRIMARY KEY,
    allocation text NOT NULL UNIQUE
);

-- What a request on those routes said of its submission, or of each of its templates, beyond our own fields.
CREATE TABLE aemo_labels (
    request     bigint NOT NULL,
    place       integer NOT NULL,
    facility    text NOT NULL,
    recipient   text NOT NULL,
    entity_type text,
    given_order integer NOT NULL,
    PRIMARY KEY (request, place)
);

-- Requests that got 503 because their decision was late.
CREATE TABLE aemo_late (
    sender      text NOT NULL,
    content     bytea NOT NULL,
    key         text NOT NULL,  -- its idempotency key in the journal
    answered_to text,           -- the key that the retry which got its answer would have had
    PRIMARY KEY (sender, content, key)
);

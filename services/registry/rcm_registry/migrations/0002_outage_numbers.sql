-- An outage's versions are found by its number alone, because a later one may name another facility.
CREATE INDEX ON entries (split_part(subject, '/', 3)) WHERE type = 'record_outage_version.v1';

-- The request that a timer's work is put down to, if any.
ALTER TABLE timers ADD COLUMN caused_by bigint;

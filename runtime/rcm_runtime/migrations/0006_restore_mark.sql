-- A dump holds a materialized view's query and not its rows, so every restore draws a new mark. A standby and
-- pg_upgrade take the rows as they are, and so keep it. Never refresh this view: that would pass for a restore.
CREATE MATERIALIZED VIEW restore_mark AS SELECT gen_random_uuid() AS mark;

-- The mark of the database that Kafka is known to match.
ALTER TABLE migrations ADD COLUMN mark uuid;
UPDATE migrations SET mark = (SELECT mark FROM restore_mark);

-- Every release accepts a restore by updating home. With a trigger, one that knows of no mark accepts that too.
CREATE FUNCTION accept_restore_mark() RETURNS trigger LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    NEW.mark := (SELECT mark FROM restore_mark);
    RETURN NEW;
END
$$;
CREATE TRIGGER accept_restore_mark BEFORE UPDATE OF home ON migrations
    FOR EACH ROW EXECUTE FUNCTION accept_restore_mark();

-- Whose commands a waiting command must keep its order with. A message with none keeps its order with all.
ALTER TABLE waiting ADD COLUMN party text;

-- {lane: cause}, from the replica's last receipt.
ALTER TABLE replicas ADD COLUMN stalled jsonb NOT NULL DEFAULT '{}';

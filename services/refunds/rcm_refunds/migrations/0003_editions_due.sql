-- Statements whose amounts have changed, and that wait to hear that nothing more is on its way to them.
CREATE TABLE editions_due (
    lane integer NOT NULL,
    participant text NOT NULL,
    month text NOT NULL,
    changed_after bigint NOT NULL,  -- how many messages the lane had applied at the last change
    PRIMARY KEY (lane, participant, month)
);

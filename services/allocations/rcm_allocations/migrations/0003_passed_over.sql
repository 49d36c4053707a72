-- The list that a day's window took when it opened, kept while any of its templates is passed over.
-- The provider may replace its list meanwhile, so this is a copy.
CREATE TABLE passed_over (
    provider text NOT NULL,
    period text NOT NULL,
    document json NOT NULL,
    PRIMARY KEY (provider, period)
);

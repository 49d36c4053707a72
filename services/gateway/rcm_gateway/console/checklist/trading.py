"""What a market needs before an allocation can be made, and what is about to run out."""

from collections.abc import Iterator
from datetime import date

from rcm_contracts.calendar import DAY, days_of, first_day, is_month, month_of, year_start
from rcm_contracts.standing import Market, Window
from rcm_gateway.console import wording
from rcm_gateway.console.checklist.model import Facts, Link, Step, form, named, upload
from rcm_gateway.console.links import url
from rcm_gateway.console.wording import counted

# How long before they are needed that missing windows, and next year's credits and price, are warned of.
WINDOW_NOTICE = 30 * DAY
YEAR_NOTICE = 60 * DAY


def steps(facts: Facts) -> list[Step]:
    found = [
        _participants(facts),
        _facilities(facts),
        _credits(facts, facts.year),
        _price(facts, facts.year),
        _windows(facts),
        _tokens(facts),
    ]
    if _allocates_by_month(facts):
        found.append(_runs(facts))
    return found


def warnings(facts: Facts) -> Iterator[Step]:
    """Steps that are done well enough to trade, but not for long or not for everyone."""
    if _windows_ahead(facts):
        missing = _first_without_window(facts)
        if first_day(missing) <= facts.today + WINDOW_NOTICE:
            finding = f"No window is published for {wording.period(missing)}."
            yield Step("Windows are running out", "to_do", finding, (_publish(facts.market, missing),))
    if _allocates_by_month(facts) and _runs(facts).done and _without_run(facts):
        yield _missing_runs(facts)
    following = facts.year + 1
    if facts.holders(facts.year) and year_start(following) <= facts.today + YEAR_NOTICE:
        yield from (step for step in (_credits(facts, following), _price(facts, following)) if not step.done)


def _participants(facts: Facts) -> Step:
    title, count = "Participants", len(facts.market.participants)
    if count >= 2:
        return Step(title, "done", f"{counted(count, 'participant')} are registered.")
    present = f"Only {named(facts.market.participants)} is registered." if count else "None is registered."
    finding = f"{present} An allocation needs two. AEMO's facilities.csv brings them with their facilities."
    links = upload("Import the register"), form("Register a participant", "register_participant")
    return Step(title, "to_do", finding, links)


def _facilities(facts: Facts) -> Step:
    title = "Facilities"
    if count := len(facts.market.facilities):
        return Step(title, "done", f"The register has {counted(count, 'facility', 'facilities')}.")
    if not facts.market.participants:
        return Step(title, "blocked", "None is registered. Each needs a participant to own it.")
    links = upload("Import facilities"), form("Register a facility", "register_facility")
    return Step(title, "to_do", "None is registered.", links)


def _credits(facts: Facts, year: int) -> Step:
    title = f"Credits for {wording.capacity_year(year)}"
    if count := len(facts.holders(year)):
        return Step(title, "done", f"They are assigned to {counted(count, 'facility', 'facilities')}.")
    if not facts.market.facilities:
        return Step(title, "blocked", "They are assigned to facilities, and there is none yet.")
    finding = "No facility has any, so none can be allocated. AEMO's capacity-credits.csv has every year's."
    links = upload("Import credits"), form("Assign credits", "assign_credits", capacity_year=year)
    return Step(title, "to_do", finding, links)


def _price(facts: Facts, year: int) -> Step:
    title, holders = f"Price for {wording.capacity_year(year)}", facts.holders(year)
    if (general := facts.market.price(year)) is not None:
        return Step(title, "done", f"It is {wording.money(general)} a credit a month.")
    unpriced = [facility.facility for facility in holders if year not in facility.prices]
    if holders and not unpriced:
        return Step(title, "done", "Each facility that holds credits has its own.")
    whose = f" for {named(unpriced)}" if len(unpriced) < len(holders) else ""
    finding = f"No Monthly Reserve Capacity Price is set{whose}. Margin checks and refunds need it."
    links = form("Set the price", "set_price", capacity_year=year), upload("Import prices")
    return Step(title, "to_do", finding, links)


def _windows(facts: Facts) -> Step:
    title, ahead = "Allocation windows", _windows_ahead(facts)
    if not ahead:
        finding = "None is open or still to come, so every submission would be refused."
        return Step(title, "to_do", finding, (_publish(facts.market, _first_without_window(facts)),))
    finding = f"The last that is published is for {wording.period(ahead[-1].period)}."
    opens = min(window.opens for window in ahead)
    if opens > facts.now:
        finding += f" None opens until {wording.when(opens)}."
    return Step(title, "done", finding)


def _windows_ahead(facts: Facts) -> list[Window]:
    """Those that take submissions now, or will."""
    unclosed = [window for _, window in sorted(facts.market.windows.items()) if window.closes > facts.now]
    return [window for window in unclosed if facts.market.in_regime(window.period)]


def _period_of(market: Market, day: date) -> str:
    return month_of(day) if market.in_regime(month_of(day)) else day.isoformat()


def _first_without_window(facts: Facts) -> str:
    """Periods before the market's first window are not missed, nor are days too near to be allocated."""
    market = facts.market
    published = (period for period in sorted(market.windows) if market.in_regime(period))
    day = max(facts.day, first_day(next(published, facts.day.isoformat())))
    while True:
        period = _period_of(market, day)
        too_near = not is_month(period) and market.scheduling_deadline(day) <= facts.now
        if period not in market.windows and not too_near:
            return period
        day = days_of(period)[-1] + DAY


def _publish(market: Market, period: str) -> Link:
    if is_month(period):
        return form("Publish a month", "publish_month_window", month=period)
    first = first_day(period)
    # To the Financial Year's end (Daily 2.1.3), but not over a later window, whose times it would replace.
    ends = [date(first.year + (first.month >= 7), 7, 1)]
    ends += [first_day(other) for other in market.windows if other > period and not is_month(other)]
    return form("Publish days", "publish_day_windows", first_day=first, last_day=min(ends) - DAY)


def _allocates_by_month(facts: Facts) -> bool:
    periods = [_period_of(facts.market, facts.day), *(window.period for window in _windows_ahead(facts))]
    return any(map(is_month, periods))


def _tokens(facts: Facts) -> Step:
    """Some participants never trade, so the step does not wait for them all."""
    title, everyone = "Tokens", set(facts.market.participants)
    if not facts.providers:
        return Step(title, "blocked", "A participant signs in with one, and none holds credits yet.")
    admitted = everyone.intersection(facts.with_token)
    if not admitted & facts.providers:
        finding, lacking = "No participant that holds credits has a token to sign in with.", facts.providers
    elif len(admitted) < 2 and _allocates_by_month(facts):
        finding = f"Only {named(admitted)} has one. A month's recipient needs one too, to accept."
        lacking = everyone - admitted
    else:
        return Step(
            title, "done", f"{len(admitted):,} of {counted(len(everyone), 'participant')} can sign in."
        )
    only = min(lacking) if len(lacking) == 1 else None
    return Step(title, "to_do", finding, (Link("Issue a token", url("/issue-token", participant=only)),))


def _runs(facts: Facts) -> Step:
    """Monthly 8. The market trades once one provider has a run, and the others' are warned of."""
    title, providers = "Prudential runs", facts.providers.intersection(facts.with_token)
    if not providers:
        return Step(title, "blocked", "A month's allocation needs one for each provider that can sign in.")
    if count := len(providers.intersection(facts.with_run)):
        return Step(title, "done", f"One is on file for {counted(count, 'provider')}.")
    return _missing_runs(facts)


def _without_run(facts: Facts) -> set[str]:
    return facts.providers.intersection(facts.with_token).difference(facts.with_run)


def _missing_runs(facts: Facts) -> Step:
    lacking = _without_run(facts)
    finding = f"None is on file for {named(lacking)}, whose monthly allocations would be rejected."
    record = form("Record a run", "record_position", participant=min(lacking), through=facts.today - DAY)
    return Step("Prudential runs", "to_do", finding, (record, upload("Import runs")))

"""Accounting for every row of one file, and telling a person what came of it."""

from collections import Counter
from collections.abc import Iterator, Sequence

from rcm_contracts.comparisons import Part
from rcm_contracts.gateway import Answer
from rcm_contracts.quantities import count_in_words
from rcm_contracts.uploads import DryRun, ImportResult, Tally
from rcm_files.findings import MAX_LISTED, Gravity, Place
from rcm_files.forecast import effect_of
from rcm_files.orders import Order
from rcm_files.plans import Register, Step
from rcm_files.reading import Reading

_REMEDIES = {
    "window_closed": "Wait for windows that have yet to open, and remove rows whose windows have closed.",
    "wrong_regime": "Give a month before daily allocation began, and a day after.",
    "insufficient_credits": "Lower their credits, or free some and give each a new Reference.",
    "unknown_facility": "Correct the codes, or register the facilities.",
    "unknown_participant": "Correct the codes, or register the participants.",
    "forbidden": "Correct the codes, or use the token of whoever may send them.",
}
_MOST_LINES = 10


class Account:
    def __init__(self, reading: Reading, *, dry_run: bool) -> None:
        self.reading, self.register = reading, Register(reading.findings)
        self.has_strangers = False
        self._dry_run = dry_run
        self._commands: Counter[str] = Counter()
        self._rows: Counter[str] = Counter()
        self._reasons: Counter[str] = Counter()
        self._refusals: dict[tuple[str, str], list[Place]] = {}
        self._changes: list[str] = []
        self._change_count = 0
        self._caveats: dict[str, None] = {}

    @property
    def is_stalled(self) -> bool:
        return self._commands["undecided"] > 0

    def count(self, order: Order, parts: Sequence[Part], answer: Answer) -> None:
        step = order.step
        if order.comparison.caveat and answer.ok is not False and not answer.repeated:
            self._caveats[order.comparison.caveat] = None
        if answer.ok is None:
            self._undecided(step)
        elif not answer.ok:
            earlier = f" (in an earlier import, as {answer.id})" if answer.repeated else ""
            self.refuse(step, str(answer.reason), answer.message + earlier)
        elif answer.repeated:
            self._commands["repeated"] += 1
            self._rows["unchanged"] += step.size
        else:
            self._done(step, parts, answer)

    def leave(self, step: Step, why: str | None = None) -> None:
        """It is not sent, because the market already has it."""
        self._rows["unchanged"] += step.size
        if why:
            self.reading.findings.problem("already there", step.place, why, Gravity.WARNING)

    def refuse(self, step: Step, reason: str, message: str) -> None:
        self._commands["refused"] += 1
        self._rows["refused"] += step.size
        self._reasons[reason] += step.size
        self._refusals.setdefault((reason, message), []).append(step.place)

    def _undecided(self, step: Step) -> None:
        self._rows["undecided"] += step.size
        if not self._dry_run:
            self._commands["undecided"] += 1
            cause = "it is stored, but its service is not answering; import again"
            self.reading.findings.problem("undecided", step.place, cause, Gravity.REFUSED)

    def _done(self, step: Step, parts: Sequence[Part], answer: Answer) -> None:
        self._commands["done"] += not self._dry_run
        rows: Counter[str] = Counter()
        if parts and sum(part.intervals for part in parts) == step.size > 0:
            for part in parts:
                rows[part.effect] += part.intervals
        elif parts:
            rows[effect_of(parts)] = step.size
        else:
            rows["uncompared" if step.once is None else "added"] = step.size
        # Where a newer value stands, the stored one stays. That is nearly always on a day that had readings.
        outdated = answer.not_taken
        for effect in ("uncompared", "added"):
            moved = min(outdated, rows[effect])
            rows.update({effect: -moved, "unchanged": moved})
            outdated -= moved
        self._rows.update(rows)
        # A new facility's facts are no changes, and outdated readings make none.
        is_new = effect_of(parts) == "added" and not any(part.intervals for part in parts)
        if not (is_new or answer.not_taken):
            for part in parts:
                self._note_change(part)
        for warning in answer.warnings:
            cause = f"{warning} (request {answer.request})"
            self.reading.findings.problem("warning", step.place, cause, Gravity.WARNING)

    def _note_change(self, part: Part) -> None:
        has_total = part.summarised and part.held is not None
        if has_total and part.held == part.value:
            self.reading.findings.note("Trading Days whose count and total are as already stored")
        elif has_total or part.effect == "changed":
            self._change_count += 1
            if self._change_count <= MAX_LISTED:
                subject = f"{part.subject} {part.scope}".strip()
                self._changes.append(f"{subject}: {part.held or 'none'} → {part.value or 'none'}")

    def result(self) -> ImportResult:
        reading, register, commands = self.reading, self.register, self._commands
        register.report()
        for (reason, message), places in self._refusals.items():
            cause = message + _likewise(places)
            reading.findings.problem(f"refused as {reason}", places[0], cause, Gravity.REFUSED)
        nothing_known = reading.rows > 0 and not self._rows.total()
        failed = commands["refused"] or commands["undecided"] or self.has_strangers or nothing_known
        rows = self._rows + Counter(unchanged=register.blank_rows)
        tally = Tally(**rows, left_out=max(0, reading.rows - rows.total()))
        unlisted = self._change_count - len(self._changes)
        result = ImportResult(
            ok=reading.usable and not failed,
            file=reading.name,
            format=reading.format,
            rows=reading.rows,
            done=commands["done"],
            repeated=commands["repeated"],
            refused=commands["refused"],
            undecided=commands["undecided"],
            unknown_facilities=tuple(sorted(register.unknown_facilities)),
            unknown_meters=tuple(sorted(register.unknown_meters)),
            problems=tuple(reading.findings.problems),
            notes=tuple(reading.findings.notes),
            summary=self._summary(tally),
            tally=tally,
            advice=tuple(self._advice()),
            changes=(*self._changes, *([f"and {unlisted:,} more"] if unlisted else [])),
        )
        return DryRun(**dict(result), caveats=tuple(self._caveats)) if self._dry_run else result

    def _summary(self, tally: Tally) -> str:
        rows = self.reading.rows
        if not self.reading.usable:
            return "The file cannot be used, and nothing is imported from it."
        if not rows:
            return "It has nothing to import."
        verdict = "partly imported"
        if not (tally.refused or tally.left_out or self.is_stalled or self.reading.findings.left_out):
            verdict = "sent to be decided" if tally.undecided else "imported"
        elif not (tally.taken or tally.undecided):
            verdict = "refused" if tally.refused else "left out"
        counts = ", ".join(f"{count:,} {what}" for what, count in tally.in_words().items() if count)
        opening = f"Would be {verdict}" if self._dry_run else verdict.capitalize()
        return f"{opening}. Of {count_in_words(rows, 'row')}: {counts}."

    def _advice(self) -> list[str]:
        steps = list(self._remedies())
        if steps and not self._dry_run:
            steps.append("Then import the file again. What it has already stored will not be repeated.")
        return steps

    def _remedies(self) -> Iterator[str]:
        register = self.register
        if self.is_stalled:
            yield "A service is not answering, so the import stopped. Tell the operator."
        for reason, count in self._reasons.most_common():
            remedy = _REMEDIES.get(reason, "Each problem says what to mend.")
            yield f"{count_in_words(count, 'row') if count else 'Some'} refused as {reason}. {remedy}"
        if picked := len(register.picked_out):
            which = "facility that holds" if picked == 1 else f"{picked:,} facilities that hold"
            yield f"Register the {which} credits this Capacity Year."
        elif register.unknown_facilities:
            yield "If an unknown facility belongs in this market, register it."
        if register.unknown_meters:
            yield "Add each unknown meter to its facility's meters."
        if self.reading.findings.left_out:
            yield "Mend the lines that could not be used. They are not among the rows counted."


def _likewise(places: Sequence[Place]) -> str:
    """The other places with the very same problem."""
    first, *others = dict.fromkeys(places)
    if not others:
        return ""
    named = [f"line {place.line}" if place.file == first.file else str(place) for place in others]
    more = f" and {len(named) - _MOST_LINES:,} more" if len(named) > _MOST_LINES else ""
    return f" So too {', '.join(named[:_MOST_LINES])}{more}."

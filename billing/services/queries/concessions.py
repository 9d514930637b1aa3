"""Waivers and credits: one person proposes, and another approves."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

from django.contrib.auth.models import User
from django.db.models import Max, Min, Q, QuerySet

from billing.models import Line, Run
from billing.models.queries import Concession, Query
from billing.rules.accounts.terms import cut_off
from billing.rules.queries.credits import current_amounts
from billing.rules.queries.postings import ADJUSTMENT, ChargeKey, by_charge
from billing.rules.runs.difference import can_amend
from billing.services.queries.credits import Credits
from billing.services.queries.messages import Actor, check_remedy, checked_text, notify_shipper, record, working_on
from billing.services.queries.postings import around, postings
from billing.services.ratchets.waivers import own_events, waiver_of
from billing.services.runs import ledger, revisits
from common.calendar import month_of, next_month
from common.errors import Refusal
from common.roles import APPROVER, may_act
from common.services.loading import changing_facts
from common.text import show_day, show_month, show_pounds
from ratchets.models import Ratchet


@dataclass(frozen=True)
class CreditLimit:
    """Of a line's charge, net of amendments, waivers and credits, whether these are issued yet or not."""

    payable_pence: int
    creditable_pence: int
    credited_pence: int


def disputed_lines(query: Query) -> QuerySet[Line]:
    """The issued lines that a query is about."""
    lines = Line.objects.issued().select_related("invoice", "due_in").order_by("pk")
    if query.ratchet:
        return lines.filter(site=query.site_id, event__in=query.ratchet.event_keys, invoice__shipper=query.shipper_id)
    return lines.filter(pk=query.line_id or 0)


def disputed_ratchet(query: Query) -> Ratchet | None:
    """The query's own, or the one whose charge its line is."""
    return ratchet_of(query.line) if query.line else query.ratchet


def ratchet_of(line: Line) -> Ratchet | None:
    if not line.event:
        return None
    ratchets = Ratchet.objects.not_withdrawn().filter(site=line.serializable_value("site"))
    return next((ratchet for ratchet in ratchets if line.event in own_events(ratchet)), None)


def credit_limit_of(line: Line) -> CreditLimit:
    site = Q(site=line.site_id)
    (posting,) = postings(Line.objects.filter(pk=line.pk))
    billed = by_charge(around([posting], Line.objects.issued()))[posting.charge]
    due = billed
    if line.due_in:
        waiting, _ = ledger.outstanding(line.due_in, site, date.min)
        charge = (posting.event, posting.code, posting.shipper, posting.network)
        due += sum(one.amount_pence for one in waiting if (one.event, one.code, one.shipper, one.network) == charge)
    credits = Credits(site)
    charges: Counter[ChargeKey] = Counter({posting.charge: due})
    worth = current_amounts(credits.all, charges)
    credited = sum(worth.values())
    on_line = sum(worth[one.pk] for one in credits.records if one.line_id == line.pk)
    creditable = min(min(billed, due) - credited, line.amount_pence - on_line)
    return CreditLimit(due - credited, 0 if line.code == ADJUSTMENT else max(0, creditable), credited)


def credited_pence(ratchet: Ratchet, shipper: str) -> int:
    lines = Line.objects.issued().filter(site=ratchet.site_id, event__in=own_events(ratchet), original=None)
    return sum(credit_limit_of(line).credited_pence for line in lines.filter(invoice__shipper=shipper))


def waiver_worth(query: Query, ratchet: Ratchet | None, as_of: date) -> int:
    """What waiving would save the query's shipper, or a refusal that says why nothing can be."""
    if ratchet is None:
        raise Refusal("Only a ratchet's charge can be waived. Propose a credit instead.", code="not_waivable")
    if why := _why_not_waived(query, ratchet, as_of):
        raise Refusal(why, code="not_waivable")
    if (worth := (ratchet.amount_pence or 0) - credited_pence(ratchet, query.shipper_id)) <= 0:
        raise Refusal("This ratchet's charge has already been credited in full.", code="exceeds_billed")
    return worth


def propose_waiver(query: Query, user: User, as_of: date, *, reason: str, version: int | None = None) -> Concession:
    with changing_facts(), working_on(query, Actor.of_user(user), version):
        check_remedy(query)
        ratchet = disputed_ratchet(query)
        worth = waiver_worth(query, ratchet, as_of)
        if Concession.objects.waiting().filter(ratchet=ratchet).exists():
            raise Refusal("A waiver of this ratchet is already waiting for approval.", code="duplicate")
        return _propose(
            Concession(query=query, kind=Concession.Kind.WAIVER, ratchet=ratchet, amount_pence=worth),
            user,
            as_of,
            reason,
        )


def propose_credit(
    query: Query, line: Line, amount_pence: int, user: User, as_of: date, *, reason: str, version: int | None = None
) -> Concession:
    with changing_facts(), working_on(query, Actor.of_user(user), version):
        check_remedy(query)
        if not disputed_lines(query).filter(pk=line.pk).exists():
            raise Refusal("A credit is given on an issued line that the query is about.", code="invalid", field="line")
        if amount_pence <= 0:
            raise Refusal("A credit is at least a penny.", code="invalid", field="amount")
        _check_credit(line, amount_pence, as_of)
        credit = Concession(query=query, kind=Concession.Kind.CREDIT, line=line, amount_pence=amount_pence)
        return _propose(credit, user, as_of, reason)


def approve(concession: Concession, user: User, as_of: date, text: str = "") -> None:
    """All is checked again, since the facts and the ledger may have moved since it was proposed."""
    query, actor = concession.query, Actor.of_user(user)
    with changing_facts(), working_on(query, actor):
        _check_waiting(concession)
        if user.pk == concession.proposed_by_id:
            raise Refusal(f"You proposed this {concession.kind}, so someone else must approve it.", code="same_person")
        _check_approver(user)
        if concession.line:
            limit = _check_credit(concession.line, concession.amount_pence, as_of)
            concession.leaves_pence = limit.payable_pence - concession.amount_pence
            then = "It will be on the next Amendment invoice."
        elif concession.ratchet:
            worth = waiver_worth(query, concession.ratchet, as_of)
            if worth > concession.amount_pence:
                raise Refusal(
                    f"The charge has risen to {show_pounds(worth)} since this was proposed. Reject it, so that it can "
                    "be proposed afresh.",
                    code="stale",
                )
            revisits.log("site", {concession.ratchet.site_id: concession.ratchet.gas_day})
            concession.amount_pence, concession.revisit = worth, revisits.last_logged()
            then = "The SOQ stays raised. Whatever was billed will be credited on the next Amendment invoice."
        concession.sequence = (Concession.objects.aggregate(last=Max("sequence"))["last"] or 0) + 1
        _decide(concession, Concession.State.APPROVED, user, as_of)
        if text := checked_text(text, "text"):
            record(query, "note", actor, as_of, text, internal=True)
        said = f"{concession} before VAT: {concession.reason}\n\n{then}"
        notify_shipper(record(query, "approve", actor, as_of, said), f"has an agreed {concession.kind}")


def decline(concession: Concession, user: User, as_of: date, text: str) -> None:
    """An approver turns it down, or its proposer takes it back."""
    actor = Actor.of_user(user)
    with working_on(concession.query, actor):
        _check_waiting(concession)
        if user.pk != concession.proposed_by_id:
            _check_approver(user)
        text = checked_text(text, "text", f"Say why this {concession.kind} is not to be given.")
        _decide(concession, Concession.State.DECLINED, user, as_of)
        record(concession.query, "decline", actor, as_of, f"{concession}: {text}", internal=True)


def _propose(concession: Concession, user: User, as_of: date, reason: str) -> Concession:
    concession.reason = checked_text(reason, "reason", f"A {concession.kind} needs a reason.")
    concession.proposed_by, concession.proposed_on = user, as_of
    concession.save()
    record(concession.query, "propose", Actor.of_user(user), as_of, f"{concession}: {concession.reason}", internal=True)
    return concession


def _decide(concession: Concession, state: str, user: User, as_of: date) -> None:
    concession.state, concession.decided_by, concession.decided_on = state, user, as_of
    concession.save()


def _check_waiting(concession: Concession) -> None:
    concession.refresh_from_db()
    if concession.state != Concession.State.PROPOSED:
        raise Refusal(f"This {concession.kind} is no longer waiting: it is {concession.state}.", code="illegal_step")


def _check_approver(user: User) -> None:
    if not may_act(user, (APPROVER,)):
        raise Refusal("Only a billing approver decides on a waiver or a credit.", code="forbidden")


def _check_credit(line: Line, amount_pence: int, as_of: date) -> CreditLimit:
    if not can_amend((line.due_in or line.invoice.run).month, line.event, cut_off(as_of)):
        raise Refusal(_too_old(as_of), code="before_cut_off")
    limit = credit_limit_of(line)
    if amount_pence > limit.creditable_pence:
        raise Refusal(
            f"At most {show_pounds(limit.creditable_pence)} can be credited on this line: that is what was billed, "
            "less amendments, waivers and earlier credits.",
            code="exceeds_billed",
            field="amount",
        )
    return limit


def _why_not_waived(query: Query, ratchet: Ratchet, as_of: date) -> str:
    due_in = next_month(ratchet.gas_day)
    began = Run.objects.issued().filter(type=Run.Type.CAPACITY).aggregate(first=Min("month"))["first"]
    if ratchet.withdrawn:
        return "This ratchet has been withdrawn, so there is no charge to waive."
    if ratchet.shipper_id != query.shipper_id:
        return "This ratchet is now another shipper's."
    if earlier := waiver_of(ratchet):
        return f"This ratchet's charge was waived under query {earlier.query}."
    if ratchet.amount_pence is None:
        return "This ratchet cannot be priced until its tariff is loaded."
    if not ratchet.amount_pence:
        return _why_free(ratchet)
    if began and due_in < began:
        return f"Billing began with {show_month(began)}, so this ratchet is taken as billed elsewhere."
    return "" if can_amend(due_in, "ratchet", cut_off(as_of)) else _too_old(as_of)


def _why_free(ratchet: Ratchet) -> str:
    month = month_of(ratchet.gas_day)
    others = Ratchet.objects.not_withdrawn().filter(site=ratchet.site_id, gas_day__range=(month.start, month.last))
    peak = next((other for other in others if len(own_events(other)) > 1), None)
    return "This ratchet has no charge of its own." + (
        f" Its month pays once, for the breach of {show_day(peak.gas_day)}: query that one." if peak else ""
    )


def _too_old(as_of: date) -> str:
    return f"Nothing before the cut-off, {show_day(cut_off(as_of))}, can be amended."

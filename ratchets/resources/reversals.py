"""What follows when a load of capacity revisions or rule sets is undone."""

from django.db.models import Min, Q

from common.services import history
from common.services.undoing.reversals import NOT_UNDONE, PUBLISHED, Undo, reversible
from common.services.undoing.rows import Reversed
from ratchets.models import Accrual, Quotation, RevisionFate, RevisionStep
from ratchets.resources.revisions import CAPACITY_REVISIONS, mirror_quotations
from ratchets.resources.rule_sets import RULE_SETS, rules_changed
from register.resources.reversals import require_sites
from register.signals import announce_charges


def _prepare_revisions(rows: Reversed, undo: Undo) -> None:
    """A step is the transporter's decision or the shipper's, so it is not for an operator to take back."""
    going = Q(revision__in=rows.removed().values("id"))
    steps = RevisionStep.objects.filter(going | Q(at__gte=undo.undone.at), revision__in=rows.stored())
    undo.refuse_for(rows.stored().filter(pk__in=steps.values("revision")), "{} with steps taken since", by=None)
    undo.stop_if_refused()
    for quotation in Quotation.objects.filter(going):
        history.sign(quotation, undo.load.user, undo.load.reason).delete()
    for model in (RevisionFate, Accrual):
        model.objects.filter(going).delete()


def _follow_revisions(rows: Reversed, undo: Undo) -> None:
    require_sites(rows, undo)
    # A quotation's price is in no file, so one that went with its revision comes back from its own history.
    bare = rows.stored().filter(quotation=None).exclude(quoted_on=None).values("pk")
    past = Quotation.history.filter(revision__in=bare).order_by("history_id")
    for record in {record.revision_id: record for record in past}.values():
        history.sign(record.instance, undo.load.user, undo.load.reason).save()
    mirror_quotations(list(rows.stored().values_list("reference", flat=True)), undo.load)
    announce_charges(rows.earliest("site_id", "requested_on"))


def _follow_rule_sets(rows: Reversed, undo: Undo) -> None:
    rules_changed(rows.versions().aggregate(first=Min("effective_from"))["first"])


reversible(RULE_SETS, _follow_rule_sets)
reversible(CAPACITY_REVISIONS, _follow_revisions, _prepare_revisions)

NOT_UNDONE["The default rule sets"] = PUBLISHED
NOT_UNDONE["the revision workflow"] = (
    "It is a step in a capacity revision. Take the next step, or withdraw the revision"
)

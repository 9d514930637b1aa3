"""Where other parts of the back office add to the page of an invoice or of a line.

    @line_section(roles=(OPERATOR,))
    def queries(request: HttpRequest, line: Line) -> tuple[str, dict[str, Any]] | None:
        return "billing/queries/of_line.html", {"queries": ...}

A section's template draws a `<section class="p-card">`, and a button's an `<a class="p-button">`.
"""

from billing.models import Invoice, Line
from common.backoffice import Slot

invoice_section, invoice_button = Slot[Invoice](), Slot[Invoice]()
line_section, line_button = Slot[Line](), Slot[Line]()

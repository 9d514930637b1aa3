"""The parts from which every screen is made. A feature declares its screens in its app's `admin` package.

    @admin.register(Run)
    class RunAdmin(PawlAdmin):                      # read only, unless it names `editors`
        viewers = (OPERATOR, APPROVER)              # the auditor reads everything
        menu = Menu("Billing", "Runs", "play_circle")
        page_template = "billing/run.html"          # extends "backoffice/page.html"; replaces the change form

        def page_context(self, request, run): ...

        @step("Issue", roles=(APPROVER,), form=IssueForm, when=lambda run: run.state == "draft")
        def issue(self, request, run, data):        # GET shows the form; a Refusal goes back on to it
            issuing.issue(run, today(), request.user)
            return "Issued."                        # a message, or a response

        @view(label="PDF", icon="download")         # admin:billing_run_pdf, for the viewers
        def pdf(self, request, run): ...

`@step` and `@view` with `detail=False` belong to the list, and take no object. Objects are found through
`get_queryset`, so whatever narrows a list also guards its pages, steps and history.

`@page` is a screen that belongs to no model. `@panel` adds to the home page, `@finder` to the search box and
`@banner` to the top of every page. A `Slot` lets upper apps add sections to a lower app's page. `Chart` draws.

Templates `{% load pawl %}`: see `common.templatetags.pawl`. The classes are in `pawl/static/pawl/css/base.css`.
"""

from common.backoffice.actions import Form, StepForm, step, view
from common.backoffice.admin import PawlAdmin
from common.backoffice.charts import Chart
from common.backoffice.links import badge, link, mprn_link, url_of
from common.backoffice.registry import Item, Menu, Panel, Slot, banner, finder, page, panel, render_page
from common.roles import APPROVER, AUDITOR, FINANCE, OPERATOR, TRANSPORTER, may_act, may_read

__all__ = [
    "APPROVER",
    "AUDITOR",
    "FINANCE",
    "OPERATOR",
    "TRANSPORTER",
    "Chart",
    "Form",
    "Item",
    "Menu",
    "Panel",
    "PawlAdmin",
    "Slot",
    "StepForm",
    "badge",
    "banner",
    "finder",
    "link",
    "may_act",
    "may_read",
    "mprn_link",
    "page",
    "panel",
    "render_page",
    "step",
    "url_of",
    "view",
]

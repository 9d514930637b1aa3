"""Reports."""

from reporting.admin.reports import cells, dashboards, low_bookings, missing_actuals, pages, rendering, stored

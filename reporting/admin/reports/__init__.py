"""Reports."""

from reporting.admin.reports import cells, dashboards, low_bookings, pages, rendering, stored

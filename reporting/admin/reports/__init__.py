"""Reports."""

from reporting.admin.reports import cells, dashboards, pages, rendering, stored

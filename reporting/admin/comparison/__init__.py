"""The comparison of regimes."""

from reporting.admin.comparison import forms, pages, parts

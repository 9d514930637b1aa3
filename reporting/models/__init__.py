from reporting.models import performance, rankings, stored, warned

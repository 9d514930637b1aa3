"""Pawl's server, with one more route: a download whose source fails after its first rows, if it is asked to."""

import sys

import django
from django.conf import settings
from django.urls import path

from common import downloads


def rows(request):
    def chunks():
        yield b"7100000008,2025-12-20,150000\n" * 10_000
        if "break" in request.GET:
            raise ConnectionError("The database went away.")

    return downloads.download(downloads.document("rows", "csv", chunks()))


urlpatterns = [path("rows/", rows)]

if __name__ == "__main__":
    django.setup()
    from pawl import server

    settings.ROOT_URLCONF = __name__
    server.serve(int(sys.argv[1]), lambda url: print(f"Pawl is at {url}", flush=True))

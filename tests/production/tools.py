import os
import shutil
import subprocess

import pytest


def need(program):
    """Its path. Debian keeps servers in /usr/sbin, which is not on a user's PATH."""
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin")
    return path or (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed.")


def self_signed(folder, name):
    """A certificate for localhost that is its own authority, and its key."""
    certificate, key = folder / f"{name}.pem", folder / f"{name}.key"
    request = ["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-days", "2"]
    subject = ["-subj", f"/CN={name}", "-addext", "subjectAltName=DNS:localhost"]
    argv = [need("openssl"), *request, *subject, "-out", certificate, "-keyout", key]
    subprocess.run(argv, check=True, capture_output=True)
    return certificate, key

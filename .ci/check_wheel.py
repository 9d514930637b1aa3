"""Installs the built wheel in a new environment outside the checkout, runs its demo, and fetches a page's styles."""

import os
import re
import subprocess
import sys
import tempfile
from http.cookiejar import CookieJar
from pathlib import Path
from urllib.parse import urlencode, urljoin
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

ROOT = Path(__file__).resolve().parent.parent


def install(folder: Path) -> Path:
    """From the wheel, or from the requirement given as an argument, such as a git URL."""
    if sys.argv[1:]:
        source = sys.argv[1]
    else:
        subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT], check=True)
        source = str(next(folder.glob("*.whl")))
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    pip = [folder / "venv/bin/python", "-m", "pip", "install", "--quiet", "--no-compile"]
    subprocess.run([*pip, "--constraint", ROOT / "constraints.txt", source], check=True)
    return folder / "venv/bin/pawl"


def check_pages(url: str, password: str) -> None:
    browser = build_opener(ProxyHandler({}), HTTPCookieProcessor(CookieJar()))
    with browser.open(url) as form:
        token = re.findall(r'name="csrfmiddlewaretoken" value="([^"]+)"', form.read().decode())[0]
        log_in = {"username": "operator", "password": password, "csrfmiddlewaretoken": token}
        home = browser.open(form.url, urlencode(log_in).encode()).read().decode()
    if "Demo day" not in home:
        sys.exit("The operator could not log in.")
    ratchet = re.findall(r'href="(/admin/ratchets/ratchet/\d+/change/)"', home)[0]
    page = browser.open(urljoin(url, ratchet)).read().decode()
    assets = set(re.findall(r'"(/static/[^"]+)"', page))
    if not {"/static/unfold/css/styles.css", "/static/pawl/css/base.css"} <= assets:
        sys.exit(f"A ratchet's page lacks its styles. It has {sorted(assets)}.")
    for asset in assets:
        if not browser.open(urljoin(url, asset)).read():
            sys.exit(f"{asset} is empty.")
    print(f"The installed demo served a ratchet's page, with its {len(assets)} styles, scripts and pictures.")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        foreign = ("PAWL_", "DATABASE_URL", "REDIS_URL", "PYTHONPATH", "DJANGO_")
        env = {name: value for name, value in os.environ.items() if not name.startswith(foreign)}
        command = [install(folder), "demo", "--port", "0"]
        env["PAWL_HOME"] = str(folder / "home")
        with subprocess.Popen(command, cwd=folder, env=env, stdout=subprocess.PIPE, text=True) as demo:
            try:
                printed = ""
                for line in demo.stdout or ():
                    printed += line
                    if line.startswith("Pawl is at"):
                        password = re.findall(r"^  operator +(\S+)$", printed, re.MULTILINE)[0]
                        return check_pages(line.split()[3], password)
                sys.exit(f"The demo ended without serving:\n{printed}")
            finally:
                demo.terminate()


if __name__ == "__main__":
    main()

"""Shippers' systems, which use the API over loopback and remember what it acknowledged."""

import http.client
import json
import time
import uuid
from itertools import count
from typing import NamedTuple
from urllib.parse import urlsplit

from tests.faults import market
from tests.servers import PATIENCE_SECONDS


class Answer(NamedTuple):
    method: str
    status: int
    body: bytes
    seconds: float

    def json(self):
        return json.loads(self.body)


class Client:
    """It keeps one connection open."""

    def __init__(self, url, token):
        self.link = http.client.HTTPConnection(urlsplit(url).netloc, timeout=2 * PATIENCE_SECONDS)
        self.token, self.answers = token, []

    def ask(self, method, path, body=None, headers=()):
        began = time.monotonic()
        path = path if path.startswith("/") else f"/api/v1/{path}"
        self.link.request(method, path, body, {"Authorization": f"Bearer {self.token}", **dict(headers)})
        with self.link.getresponse() as response:
            self.answers.append(Answer(method, response.status, response.read(), time.monotonic() - began))
        return self.answers[-1]

    def get(self, path):
        return self.ask("GET", path)

    def post(self, path, body):
        headers = {"Content-Type": "application/json", "Idempotency-Key": uuid.uuid4().hex}
        return self.ask("POST", path, json.dumps(body), headers)

    def attach(self, query, *contents):
        head = '--part\r\nContent-Disposition: form-data; name="files"; filename="evidence.txt"\r\n\r\n'
        body = "".join(f"{head}{content}\r\n" for content in contents) + "--part--\r\n"
        headers = {"Content-Type": "multipart/form-data; boundary=part"}
        return self.ask("POST", f"queries/{query}/attachments/", body, headers)

    def raise_query(self):
        line = self.get("lines/?code=ZCA&limit=1").json()["results"][0]["id"]
        return self.post("queries/", {"line": line, "reason": "Our records differ."}).json()["reference"]


class Shipper(Client):
    """It writes to one site of its own, and never sends one value twice, so that each write can be looked for."""

    def __init__(self, url, token, mprn, chance):
        super().__init__(url, token)
        self.mprn, self.chance, self.numbers = mprn, chance, count(1)
        self.quantities, self.held_changes, self.revisions, self.queries = [], [], [], []

    def act(self):
        if self.chance.random() < 0.3:
            self.chance.choice([self.send_quantity] * 4 + [self.request_revision, self.query_a_line])()
        else:
            site = f"supply-points/{self.mprn}/"
            self.get(self.chance.choice([site, f"{site}quantities/", "invoices/", "ratchets/", "notices/?limit=20"]))

    def send_quantity(self):
        """Half are above the SOQ, in the months that are being billed."""
        day = self.chance.choice(list(market.SINCE)).isoformat()
        kwh = self.chance.choice([0, market.SOQ]) + next(self.numbers)
        answer = self.post("quantities/", [{"mprn": self.mprn, "gas_day": day, "kwh": kwh}])
        if answer.status != 200:
            return
        (row,) = answer.json()["rows"]
        if row["result"] == "held":  # It is late, and would lower a ratchet.
            self.held_changes.append(row["held_change"])
        else:
            self.quantities.append((self.mprn, day, kwh))

    def request_revision(self):
        answer = self.post("capacity-revisions/", {"mprn": self.mprn, "soq": 2 * market.SOQ + next(self.numbers)})
        if answer.status == 201:
            self.revisions.append(answer.json()["reference"])

    def query_a_line(self):
        lines = self.get(f"lines/?mprn={self.mprn}")
        if lines.status == 200 and (found := lines.json()["results"]):
            answer = self.post("queries/", {"line": self.chance.choice(found)["id"], "reason": "Our records differ."})
            if answer.status == 201:
                self.queries.append(answer.json()["reference"])


def lost_writes(installation, shippers):
    """A quantity that was corrected must be in the history, and the last for its day must stand."""

    def quantities(table):
        rows = installation.query(f"SELECT mprn, gas_day, kwh FROM {table}")
        return {(mprn, str(day), kwh) for mprn, day, kwh in rows}

    standing, history = quantities("settlement_dailyquantity"), quantities("settlement_historicaldailyquantity")
    both = "SELECT reference FROM ratchets_capacityrevision UNION SELECT reference FROM billing_query"
    references, lost = {reference for (reference,) in installation.query(both)}, set()
    held = {key for (key,) in installation.query("SELECT id FROM settlement_heldchange")}
    for shipper in shippers:
        lost |= set(shipper.held_changes) - held
        lost |= set(shipper.quantities) - standing - history
        lost |= set({row[1]: row for row in shipper.quantities}.values()) - standing
        lost |= {*shipper.revisions, *shipper.queries} - references
    return lost

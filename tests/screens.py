"""Reading the back office's pages, and filling in its forms, as a browser would."""

import csv
import html
import io
import re
from html.parser import HTMLParser

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse


def words(response):
    """What a page says, without its markup."""
    content = response.content.decode()
    body = re.sub(r"(?s)<(style|script).*?</\1>", "", content[content.index("<body") :])
    return " ".join(html.unescape(re.sub(r"""<("[^"]*"|'[^']*'|[^>"'])*>""", " ", body)).split())


def list_url(model, view="changelist"):
    return reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{view}")


def listed(client, model, **query):
    return list(client.get(list_url(model), query).context["cl"].result_list)


def downloaded(response):
    return list(csv.DictReader(io.StringIO(response.getvalue().decode("utf-8-sig"))))


class _Inputs(HTMLParser):
    def __init__(self):
        super().__init__()
        self.values, self.open = {}, None

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        if tag in ("input", "select", "textarea"):
            self.open = None if "disabled" in attrs else attrs.get("name")
            if self.open:
                self.values[self.open] = attrs.get("value", "")
        elif tag == "option" and "selected" in attrs and self.open:
            self.values[self.open] = attrs["value"]

    def handle_data(self, data):
        if self.open and self.lasttag == "textarea":
            self.values[self.open] += data.removeprefix("\n")

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self.open = None


def inputs(response):
    """What a page's forms would send if nothing were touched."""
    parser = _Inputs()
    parser.feed(response.content.decode())
    return parser.values


def fill_in(client, url, **typed):
    return client.post(url, inputs(client.get(url)) | typed, follow=True)


def submit(client, url, **typed):
    """If the form then shows its effect, that is confirmed."""
    response = fill_in(client, url, **typed)
    return client.post(url, inputs(response), follow=True) if b'name="agreed_effect"' in response.content else response


def upload(client, model, content, name="upload.csv", **typed):
    file = SimpleUploadedFile(name, content.encode() if isinstance(content, str) else content)
    return client.post(list_url(model, "import"), {"import_file": file, **typed})


def confirm(client, model, preview, **pressed):
    return client.post(list_url(model, "process_import"), inputs(preview) | pressed, follow=True)

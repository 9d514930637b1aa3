"""Reading bodies."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any

from django.core.files import File
from django.core.files.uploadedfile import TemporaryUploadedFile
from rest_framework.exceptions import ParseError
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.parsers import BaseParser

from common.api.problems import Problem


class Json(BaseParser):
    media_type = "application/json"

    def parse(self, stream: Any, media_type: str | None = None, parser_context: Any = None) -> Any:
        try:
            return json.loads(stream.read(), parse_float=Decimal, parse_constant=int)
        except json.JSONDecodeError as error:
            raise ParseError(f"The body is not JSON: see line {error.lineno}, column {error.colno}.") from error
        except (ValueError, ArithmeticError, RecursionError) as error:
            raise ParseError("The body is not JSON in UTF-8.") from error


class Spooled(BaseParser):
    """A body that is itself a table. It goes to disk as `file`, for the intake layer to read."""

    def parse(self, stream: Any, media_type: str | None = None, parser_context: Any = None) -> dict[str, Any]:
        file = TemporaryUploadedFile("the body", self.media_type, 0, None)
        parser_context["view"].spooled = file
        while chunk := stream.read(1 << 16):
            file.write(chunk)
        file.size = file.tell()
        file.seek(0)
        return {"file": file}


class SpooledJson(Spooled):
    media_type = "application/json"


class SpooledCsv(Spooled):
    media_type = "text/csv"


@contextmanager
def on_disk(file: File) -> Iterator[Path]:
    """The intake layer reads a path, and Django keeps a small upload in memory."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "upload"
        with path.open("wb") as copy:
            copy.writelines(file.chunks())
        yield path


class Negotiation(DefaultContentNegotiation):
    """Each route has one format, so `Accept` has nothing to choose."""

    def select_renderer(self, request: Any, renderers: Any, format_suffix: str | None = None) -> tuple[Any, str]:
        return renderers[0], renderers[0].media_type

    def select_parser(self, request: Any, parsers: Any) -> BaseParser:
        if parser := super().select_parser(request, parsers):
            return parser
        types = " or ".join(parser.media_type for parser in parsers)
        raise Problem(415, "unsupported_media_type", f"Send the body with a Content-Type of {types}.", "Content-Type")

"""The data folder, and the secret key that is kept in it."""

import os
import secrets
import tempfile
from pathlib import Path

from common.errors import Refusal


def data_folder() -> Path:
    home = Path(os.environ.get("PAWL_HOME") or "~/.pawl").expanduser().resolve()
    try:
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError as error:
        raise Refusal(f"PAWL_HOME is {home}, which cannot be used as a folder: {error.strerror}.") from error
    return home


def secret_key(home: Path) -> str:
    path = home / "secret-key"
    try:
        if not path.exists():
            # Linking a finished file lets processes that start together agree on one key.
            with tempfile.NamedTemporaryFile("w", dir=home) as draft:
                draft.write(secrets.token_urlsafe(50))
                draft.flush()
                os.link(draft.name, path)
    except FileExistsError:
        pass
    except OSError as error:
        raise Refusal(f"The secret key cannot be written in {home}: {error.strerror}.") from error
    return path.read_text().strip()

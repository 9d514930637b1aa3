"""Operations that released migrations use, so none may change. Django skips a module whose name starts with `_`."""

from typing import Any

from django.db import migrations


class WidenId(migrations.AlterField):
    """Makes an id that no foreign key refers to 64-bit.

    On SQLite it already is, and AlterField would copy the whole table for nothing.
    """

    def database_forwards(self, app_label: str, schema_editor: Any, from_state: Any, to_state: Any) -> None:
        if schema_editor.connection.vendor != "sqlite":
            super().database_forwards(app_label, schema_editor, from_state, to_state)

"""Pawl stores text such as £ and × in JSON, which PostgreSQL can hold only in a UTF8 database."""

import shlex

from django.db import connection

from common.errors import Refusal

CREATEDB_OPTIONS = "--encoding=UTF8 --locale=C.UTF-8 --template=template0"


def check_encoding() -> None:
    if connection.vendor != "postgresql":
        return
    with connection.cursor() as cursor:
        cursor.execute("SELECT current_database(), current_setting('server_encoding')")
        name, encoding = cursor.fetchone()
    if encoding == "UTF8":
        return
    old, new = shlex.quote(name), shlex.quote(f"{name}_utf8")
    steps = [f"createdb {new} {CREATEDB_OPTIONS}"]
    if connection.introspection.table_names():
        steps.append(f"pg_dump --no-owner {old} | psql --quiet --set=ON_ERROR_STOP=1 {new}")
    raise Refusal(
        f"The database {name} has the encoding {encoding}, and Pawl needs UTF8. Make one that has, like this, and "
        "name it in DATABASE_URL:" + "".join(f"\n    {step}" for step in steps),
        code="wrong_encoding",
    )

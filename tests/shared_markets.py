"""A market that is built once for a run of tests, each of which has its own changes rolled back.

    @shared_market
    def billed():
        register()
        bill("2025-11")

That is a fixture. A test that does not ask for it does not see it, so the order of tests changes only how often it is
built. It may take other shared markets as arguments, and is then built on top of them. It gives no value, since an
object that one test had changed would reach the next.
"""

import functools
import inspect
from itertools import groupby

import pytest
from django.db import connection, transaction

_names = set()
_offered = {}
"""How to build each market that a test of this module has asked for, by name. A market comes after those below it."""
_built = []
"""The name and the open transaction of each market that is in the database now."""


def shared_market(build):
    _names.add(build.__name__)
    below = list(inspect.signature(build).parameters)

    def offer(request, **_):
        _offered[request.fixturename] = functools.partial(build, **dict.fromkeys(below))
        yield
        del _offered[request.fixturename]

    names = ("request", "module_with_markets", *below)
    offer.__name__, offer.__doc__ = build.__name__, build.__doc__
    offer.__signature__ = inspect.Signature([inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in names])
    return pytest.fixture(offer, scope="module")


@pytest.fixture(scope="module")
def module_with_markets(django_db_setup, django_db_blocker):
    yield
    with django_db_blocker.unblock():
        _roll_back_to(0)


def pytest_itemcollected(item):
    """pytest-django makes a test database only if it sees, when tests are collected, that one is wanted."""
    if "module_with_markets" in item.fixturenames:
        item.add_marker(pytest.mark.django_db)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Within a module, the tests that ask for the same markets run together."""
    modules = (list(some) for _, some in groupby(items, lambda item: item.path))
    items[:] = [item for some in modules for item in sorted(some, key=_asked_for)]


def _asked_for(item):
    return sorted(_names.intersection(item.fixturenames))


@pytest.fixture(autouse=True)
def markets_asked_for(request, django_db_blocker):
    assert len(connection.atomic_blocks) == len(_built), "This must come before the test's own transaction."
    wanted = [name for name in _offered if name in request.fixturenames]
    with django_db_blocker.unblock():
        while [name for name, _ in _built] != wanted[: len(_built)]:
            _roll_back_to(len(_built) - 1)
        for name in wanted[len(_built) :]:
            _build(name)


def _build(name):
    _built.append((name, block := transaction.atomic()))
    block.__enter__()
    try:
        _offered[name]()
    except BaseException:
        _roll_back_to(len(_built) - 1)
        raise


def _roll_back_to(depth):
    while len(_built) > depth:
        transaction.set_rollback(True)
        _built.pop()[1].__exit__(None, None, None)

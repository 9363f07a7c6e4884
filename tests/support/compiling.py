"""Some references compile all their numba functions on import, which takes a minute in a fresh environment."""

import contextlib
import functools
from unittest import mock


def _on_first_call(compiler):
    def with_options(*arguments, **options):
        def decorate(function):
            compiled = functools.cache(lambda: compiler(*arguments, **options)(function))

            @functools.wraps(function)
            def call(*values, **named):
                return compiled()(*values, **named)

            return call

        return decorate

    return with_options


@contextlib.contextmanager
def only_what_is_called():
    """The array functions of a package that is imported in here are compiled when they are first called."""
    import numba

    with mock.patch.multiple(
        numba, **{name: _on_first_call(getattr(numba, name)) for name in ("vectorize", "guvectorize")}
    ):
        yield

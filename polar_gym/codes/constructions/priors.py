"""Lets a blind benchmark bar what is known of the bits without any frame."""

from collections.abc import Iterator
from contextlib import contextmanager

from polar_gym.checks import InputError

_is_barred = False


def use_prior(what: str) -> None:
    if _is_barred:
        raise InputError(
            f"{what} is prior knowledge, which a blind task bars agents from using. Learn from the "
            'rewards and the observation "blind", "cell" or "index"; or enter the informed suite.'
        )


@contextmanager
def priors_barred(is_barred: bool) -> Iterator[None]:
    global _is_barred
    before, _is_barred = _is_barred, is_barred
    try:
        yield
    finally:
        _is_barred = before

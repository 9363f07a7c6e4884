"""The parts of a source's address, such as `osc://127.0.0.1:5000?rate=256`."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from urllib.parse import parse_qsl, quote, unquote, urlencode

from eeglab_desktop.core.errors import UserError


@dataclass(frozen=True)
class Address:
    """A source's address, split into its target and its options."""

    text: str
    target: str
    options: dict[str, str]

    @classmethod
    def parse(cls, text: str, allowed_options: Collection[str]) -> "Address":
        """Split an address into its target and options, and refuse an unknown option."""
        target, _, query = text.partition(":")[2].removeprefix("//").partition("?")
        options = dict(parse_qsl(query, keep_blank_values=True))
        if unknown := [name for name in options if name not in allowed_options]:
            raise UserError(f"'{text}' has no option '{unknown[0]}'. It takes: {', '.join(allowed_options) or 'none'}.")
        return cls(text, unquote(target), options)

    def number(self, name: str, lowest: float, highest: float) -> float | None:
        """An option's number, which must lie in this range; None when it is not given."""
        if name not in self.options:
            return None
        try:
            value = float(self.options[name])
        except ValueError:
            value = math.nan
        if not lowest <= value <= highest:
            raise UserError(f"In '{self.text}', {name} must be a number from {lowest:g} to {highest:g}.")
        return value

    def host_and_port(self, default_port: int) -> tuple[str, int]:
        """The target's host and port. With no host, it is this computer."""
        host, _, port = self.target.rstrip("/").partition(":")
        if port and not (port.isdecimal() and 0 < int(port) < 2**16):
            raise UserError(f"In '{self.text}', the port must be a number from 1 to 65535, such as {default_port}.")
        return host or "127.0.0.1", int(port or default_port)


def scheme_of(address: str) -> str:
    """The kind of source, such as `lsl`."""
    return address.strip().partition(":")[0].lower()


def target_of(address: str) -> str:
    """What stands between the kind and the options: a stream's name, a board, a host or a file."""
    return unquote(address.strip().partition(":")[2].removeprefix("//").partition("?")[0])


def option_of(address: str, name: str) -> str:
    """An option's value; empty when it is not given."""
    return dict(parse_qsl(address.strip().partition("?")[2])).get(name, "")


def with_target(address: str, target: str) -> str:
    """The address with another target, and the same options."""
    return re.sub(r"^([^:]*:(?://)?)[^?]*", lambda start: start[1] + quote(target), address)


def with_option(address: str, name: str, value: str) -> str:
    """The address with this option set, or removed if the value is blank."""
    start, _, query = address.partition("?")
    options = {key: text for key, text in (dict(parse_qsl(query)) | {name: value.strip()}).items() if text}
    return f"{start}?{urlencode(options, safe='/:', quote_via=quote)}" if options else start

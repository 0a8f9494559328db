"""Writing YAML so that text stays text and numbers stay numbers, for any YAML reader."""

import math
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import PurePath
from typing import Any

import yaml

from groundtools.io.lenient.dates import date_text

_PLAIN = re.compile(r"[A-Za-z][\w./-]*( [\w./-]+)*", re.ASCII)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_str(self, data: str) -> yaml.ScalarNode:
        """Quote whatever some reader might take for something else, such as `1e3`."""
        style = None if _PLAIN.fullmatch(data) else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)

    def represent_datetime(self, data: datetime) -> yaml.ScalarNode:
        return self.represent_str(date_text(data))

    def represent_items(self, data: list[Any] | tuple[Any, ...]) -> yaml.SequenceNode:
        on_one_line = not any(isinstance(item, Mapping) for item in data)
        return self.represent_sequence("tag:yaml.org,2002:seq", data, on_one_line)


_Dumper.add_representer(str, _Dumper.represent_str)
_Dumper.add_representer(datetime, _Dumper.represent_datetime)
_Dumper.add_representer(list, _Dumper.represent_items)
_Dumper.add_representer(tuple, _Dumper.represent_items)
_Dumper.add_multi_representer(PurePath, lambda dumper, path: dumper.represent_str(path.as_posix()))


def document(data: Mapping[str, Any]) -> str:
    """A mapping in block style, in the order given."""
    return yaml.dump(dict(data), Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=200)


def inline(value: Any) -> str:
    """One value on one line."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {inline(item)}" for key, item in value.items()) + "}"
    text = yaml.dump(
        [value],
        Dumper=_Dumper,
        default_flow_style=True,
        sort_keys=False,
        allow_unicode=True,
        width=math.inf,
    )
    return text.strip()[1:-1]

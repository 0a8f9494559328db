"""Command stacks for Yamcs: our commands, with steps that wait for the right telemetry.

A verify step is content with the last value that Yamcs has seen, however old. So before a stack
asks for a report that it relies on, it verifies that the last answer is another one. Whatever it
then finds has arrived since.
"""

import json
import math
from collections.abc import Mapping
from typing import Any

from groundtools.link.listing import describe
from groundtools.link.uplink import plan
from groundtools.link.xtce import SYSTEM
from groundtools.link.xtce.commands import command_for
from groundtools.link.xtce.reports import values_after
from onboard_model import Tables, UplinkProfile
from onboard_model.layout import MEMORY_SIZE
from onboard_model.memory import memory_image, read_areas
from onboard_model.messages import Area, Function, FunctionCall, MemoryMessage, Message, Operation

# Yamcs looks at a value and only then subscribes to it, so it can miss one that comes in between.
# After this pause, a prompt answer is there already.
_PAUSE_MS = 250


def upload_stack(
    tables: Tables, base: Tables | None, profile: UplinkProfile, timeout_s: float
) -> str:
    """The packets of `uplink`, held before ACTIVATE until the checksums agree; then a check."""
    stack = _Stack(tables, profile, timeout_s)
    messages = plan.upload(tables, profile, base)
    first_check = messages.index(plan.check_request(tables, profile.staging_memory_id, profile)[0])
    stack.probe(Operation.DUMP, words_from_end=2, meaning="The link is up")
    for message in messages[:first_check]:
        stack.send(message)
    stack.probe(Operation.DUMP)
    for message in messages[first_check:-1]:
        assert isinstance(message, MemoryMessage)
        stack.ask(message, "The staging area holds the new tables")
    stack.send(messages[-1])
    stack.confirm_active_set()
    return stack.text()


def revert_stack(tables: Tables, profile: UplinkProfile, timeout_s: float) -> str:
    """Return to `tables`, which must be the previous set, and confirm that they are in use."""
    stack = _Stack(tables, profile, timeout_s)
    stack.send(FunctionCall(Function.REVERT, tables.set_id))
    stack.probe(Operation.DUMP)
    stack.confirm_active_set()
    return stack.text()


def dump_stack(tables: Tables, profile: UplinkProfile, timeout_s: float) -> str:
    """Dump the active memory where `tables` would lie. What it holds is for `diff` to judge."""
    stack = _Stack(tables, profile, timeout_s)
    stack.probe(Operation.CHECK)
    requests = plan.dump_request(tables, profile)
    for request in requests:
        stack.send(request)
    stack.await_answer(requests[-1], "The dump has come to its end")
    return stack.text()


class _Stack:
    """The steps so far, of a stack that expects to find `tables` on board."""

    def __init__(self, tables: Tables, profile: UplinkProfile, timeout_s: float) -> None:
        self._tables, self._profile, self._timeout_s = tables, profile, timeout_s
        self._image = memory_image(tables)
        self._steps: list[dict[str, Any]] = []

    def send(self, message: Message) -> None:
        name, arguments = command_for(message, self._profile)
        self._steps.append(
            {
                "type": "command",
                "name": f"/{SYSTEM}/{name}",
                "comment": describe(message, self._profile, self._tables),
                "arguments": [{"name": key, "value": str(arguments[key])} for key in arguments],
            }
        )

    def verify(self, values: Mapping[str, int], meaning: str) -> None:
        condition = [
            {"parameter": f"/{SYSTEM}/{name}", "operator": "eq", "value": str(value)}
            for name, value in values.items()
        ]
        self._steps.append(
            {
                "type": "verify",
                "comment": meaning,
                "delay": _PAUSE_MS,
                "timeout": math.ceil(1000 * self._timeout_s),
                "condition": condition,
            }
        )

    def await_answer(self, request: MemoryMessage, meaning: str) -> None:
        """Wait for the last report on these areas, whatever they hold."""
        values = self._values_after(request)
        self.verify({key: values[key] for key in values if not key.endswith("checksum")}, meaning)

    def ask(self, request: MemoryMessage, meaning: str) -> None:
        """Send a request, and wait for the report that the tables would give."""
        self.send(request)
        self.verify(self._values_after(request), meaning)

    def probe(
        self,
        operation: Operation,
        words_from_end: int = 1,
        meaning: str = "No earlier report can be taken for the next one",
    ) -> None:
        """Ask about a word at the end of the active memory, which says nothing of the set."""
        word = self._profile.alignment_bytes
        area = Area(self._profile.active_base_address + MEMORY_SIZE - words_from_end * word, word)
        request = MemoryMessage(operation, self._profile.active_memory_id, (area,))
        self.send(request)
        self.await_answer(request, meaning)

    def confirm_active_set(self) -> None:
        memory_id = self._profile.active_memory_id
        for request in plan.check_request(self._tables, memory_id, self._profile):
            self.ask(request, f"The active set is {self._tables.set_id:08X}")

    def _values_after(self, request: MemoryMessage) -> dict[str, int]:
        return values_after(read_areas(self._image, request, self._profile)[-1])

    def text(self) -> str:
        advancement = {"acknowledgment": "Acknowledge_Sent", "wait": 0}
        return json.dumps({"advancement": advancement, "steps": self._steps}, indent=1) + "\n"

"""Command stacks for Yamcs: our commands, with steps that wait for the right telemetry.

A verify step accepts the last value that Yamcs has seen, however old. So before a stack
asks for a report that it relies on, it verifies that the last answer is another one. Whatever it
then finds has arrived since.
"""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from groundtools.link.blocks import MemoryBlock, PlainMemory
from groundtools.link.listing import describe
from groundtools.link.uplink import block_plan, plan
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
    """Return a stack that sends the packets of `uplink`, and then confirms the active set.

    It waits before ACTIVATE until the checksums agree.
    """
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
    stack.confirm_active_set(tables)
    return stack.text()


def block_stack(
    blocks: Sequence[MemoryBlock],
    base: Sequence[MemoryBlock],
    profile: UplinkProfile,
    timeout_s: float,
) -> str:
    """Return a stack that loads a mission's blocks and then checks each. Nothing is staged."""
    stack = _Stack(blocks, profile, timeout_s)
    messages = block_plan.upload_blocks(blocks, profile, base)
    loads = [message for message in messages if message.operation is Operation.LOAD]
    stack.probe(Operation.DUMP, words_from_end=2, meaning="The link is up")
    for message in loads:
        stack.send(message)
    stack.probe(Operation.DUMP)
    for message in messages[len(loads) :]:
        stack.ask(message, "The memory holds the new blocks")
    return stack.text()


def revert_stack(tables: Tables, profile: UplinkProfile, timeout_s: float) -> str:
    """Return a stack that reverts to `tables`, the previous set, and confirms they are in use."""
    stack = _Stack(tables, profile, timeout_s)
    stack.send(FunctionCall(Function.REVERT, tables.set_id))
    stack.probe(Operation.DUMP)
    stack.confirm_active_set(tables)
    return stack.text()


def dump_stack(
    tables: Tables | Sequence[MemoryBlock], profile: UplinkProfile, timeout_s: float
) -> str:
    """Return a stack that dumps the memory where these would lie, for `diff` to judge."""
    stack = _Stack(tables, profile, timeout_s)
    stack.probe(Operation.CHECK)
    if isinstance(tables, Tables):
        requests = plan.dump_request(tables, profile)
    else:
        requests = block_plan.dump_blocks(tables, profile)
    for request in requests:
        stack.send(request)
    stack.await_answer(requests[-1], "The dump has come to its end")
    return stack.text()


class _Stack:
    """A stack that is being built, which expects to find these tables or blocks on board."""

    def __init__(
        self, held: Tables | Sequence[MemoryBlock], profile: UplinkProfile, timeout_s: float
    ) -> None:
        self._profile, self._timeout_s = profile, timeout_s
        self._held = held if isinstance(held, Tables) else PlainMemory(held)
        self._end = profile.active_memory_id, profile.active_base_address + MEMORY_SIZE
        if not isinstance(held, Tables):
            longest = max(held, key=lambda block: len(block.data))
            self._end = longest.memory_id, longest.address + len(longest.data)
        self._steps: list[dict[str, Any]] = []

    def send(self, message: Message) -> None:
        name, arguments = command_for(message, self._profile)
        self._steps.append(
            {
                "type": "command",
                "name": f"/{SYSTEM}/{name}",
                "comment": describe(message, self._profile, self._held),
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
        """Ask about a word at the end of the active memory or of a block, whatever it holds."""
        (memory_id, end), word = self._end, self._profile.alignment_bytes
        request = MemoryMessage(operation, memory_id, (Area(end - words_from_end * word, word),))
        self.send(request)
        self.await_answer(request, meaning)

    def confirm_active_set(self, tables: Tables) -> None:
        memory_id = self._profile.active_memory_id
        for request in plan.check_request(tables, memory_id, self._profile):
            self.ask(request, f"The active set is {tables.set_id:08X}")

    def _values_after(self, request: MemoryMessage) -> dict[str, int]:
        if isinstance(self._held, PlainMemory):
            return values_after(self._held.answer(request, self._profile)[-1])
        return values_after(read_areas(memory_image(self._held), request, self._profile)[-1])

    def text(self) -> str:
        advancement = {"acknowledgment": "Acknowledge_Sent", "wait": 0}
        return json.dumps({"advancement": advancement, "steps": self._steps}, indent=1) + "\n"

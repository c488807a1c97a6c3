"""From a list of instructions to the machine's code: ordering, fusing and assigning registers."""

from __future__ import annotations

import weakref
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from ...interval import machine
from ...interval.compiler import runner
from ...interval.operations import centres
from ...interval.operations.fused import FUSED
from ..parts import Bound

Value = int  # the position of the instruction that computes it
OPCODES = {operation: number for number, operation in enumerate(machine.OPERATIONS)}
_FUSED = {(OPCODES[a], at, OPCODES[b]): OPCODES[both] for (a, at, b), both in FUSED.items()}


class Assembly:
    """Several tapes in one block of code, sharing scalars and registers."""

    def __init__(self, open_scalars: int = 0) -> None:
        """The first `open_scalars` slots are left for the caller to fill at run time."""
        self.code: list[list[int]] = []
        self.registers = 1
        self.externals: list[machine.External] = []
        self._scalars: list[Bound] = [(0.0, 0.0)] * open_scalars
        self._slots: dict[Bound, int] = {}

    def slot(self, bound: Bound) -> int:
        if bound not in self._slots:
            self._slots[bound] = len(self._scalars)
            self._scalars.append(bound)
        return self._slots[bound]

    def machine(self, columns: int) -> machine.Machine:
        code = np.array(self.code, dtype=np.int64)
        if self.externals:  # the code holds the addresses of their data, which must live as long
            weakref.finalize(code, len, [*self.externals])
        return machine.Machine(
            code.reshape(-1, machine.STRIDE_C + 1),
            np.array(self._scalars, dtype=np.float64).reshape(-1, 2),
            machine.aligned_zeros(self.registers * machine.REGISTER),
            machine.aligned_zeros(columns),
            runner.address(),
        )


class Instructions:
    """A straight-line program under construction. Only what feeds a store or a meet is kept."""

    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        self._lines: list[tuple[int, tuple[Value, ...], int]] = []  # opcode, operands, row or slot
        self._known: dict[tuple[int, tuple[Value, ...], int], Value] = {}
        self._varying: list[bool] = []
        self._effects: list[Value] = []

    def _line(self, opcode: int, operands: tuple[Value, ...], place: int = 0) -> Value:
        key = (opcode, operands, place)
        value = self._known.setdefault(key, len(self._lines))
        if value == len(self._lines):
            self._lines.append(key)
            per_box = opcode < machine.SCALAR and opcode != machine.CALL
            self._varying.append(per_box or any(self._varying[v] for v in operands))
        return value

    @contextmanager
    def apart(self) -> Iterator[None]:
        """Operations written meanwhile share nothing with others, so that they can be skipped."""
        known, self._known = self._known, {}
        yield
        self._known = known

    def varies(self, value: Value) -> bool:
        """Whether it differs between boxes."""
        return self._varying[value]

    def finish(self) -> tuple[int, int]:
        """Append the instructions to the assembly, and say where they start and stop."""
        self._fuse(self._schedule())
        order = self._schedule()
        last_use = {operand: value for value in order for operand in self._lines[value][1]}
        place: dict[Value, int] = {}
        free: list[int] = []
        used, start = 0, len(self._assembly.code)
        skips, in_place = self._skips(order, last_use), set[Value]()
        for at, value in enumerate(order):
            operands = self._lines[value][1]
            if value in skips:
                form, length = skips[value]
                if self._varying[form] and last_use[form] == order[at + length]:
                    in_place.add(last_use[form])
                    length += 1
                strides = [0, machine.VARYING * self._varying[form], 0, 0]
                self._assembly.code.append([machine.SKIP, length, place[form], 0, 0, *strides])
            if not free:
                free.append(used * machine.REGISTER)
                used += 1
            # A shared operand is read again for every block, so the result may not replace it.
            ended = [v for v in dict.fromkeys(operands) if last_use[v] == value]
            free.extend(place[v] for v in ended if self._varying[v])
            # An `if_bounded` writes over its preferred form, so that skipping it leaves that form.
            place[value] = free.pop(free.index(place[operands[0]]) if value in in_place else -1)
            free.extend(place[v] for v in ended if not self._varying[v])
            if value not in last_use:
                free.append(place[value])
            self._assembly.code.extend(self._encode(value, place))
        self._assembly.registers = max(self._assembly.registers, used)
        return start, len(self._assembly.code)

    def _fuse(self, order: list[Value]) -> None:
        """Merge an operation on the boxes into the only one that uses it."""
        uses = Counter(operand for value in order for operand in self._lines[value][1])
        for value in order:
            opcode, operands, _ = self._lines[value]
            for at, inner in enumerate(operands):
                both = _FUSED.get((opcode, at, self._lines[inner][0]))
                if both is not None and uses[inner] == 1 and self._varying[inner]:
                    self._lines[value] = both, (operands[1 - at], *self._lines[inner][1]), 0
                    break

    def _skips(
        self, order: list[Value], last_use: Mapping[Value, Value]
    ) -> dict[Value, tuple[Value, int]]:
        """The runs of instructions that only compute the fallback of an `if_bounded`.

        Maps the first value of each to the preferred form and the run's length. The machine skips
        the run when that form is bounded.
        """
        position, skips = {value: at for at, value in enumerate(order)}, {}
        for end, value in enumerate(order):
            if self._lines[value][0] == OPCODES[centres.if_bounded]:
                form, first = self._lines[value][1][0], end
                while (
                    first - 1 > position[form]
                    and self._lines[order[first - 1]][0] >= machine.SCALAR
                ):
                    if position[last_use[order[first - 1]]] > end:
                        break
                    first -= 1
                if end > first:
                    skips[order[first]] = form, end - first
        return skips

    def _schedule(self) -> list[Value]:
        """Order depth first, which needs few registers. A row is loaded before it is stored."""
        order: dict[Value, None] = {}
        pending = [(value, False) for value in reversed(self._effects)]
        while pending:
            value, ready = pending.pop()
            if value in order:
                continue
            if ready:
                order[value] = None
                continue
            opcode, operands, row = self._lines[value]
            if opcode == machine.STORE and (machine.LOAD, (), row) in self._known:
                operands = (*operands, self._known[machine.LOAD, (), row])
            pending.append((value, True))
            pending.extend((operand, False) for operand in reversed(operands))
        return list(order)

    def _encode(self, value: Value, place: Mapping[Value, int]) -> Iterator[list[int]]:
        opcode, operands, row = self._lines[value]
        padding = [0] * (3 - len(operands))
        sources = [place[v] for v in operands] + padding if operands else [row, 0, 0]
        strides = [machine.VARYING * self._varying[v] for v in (value, *operands)] + padding
        yield [opcode, row if opcode == machine.STORE else place[value], *sources, *strides]
        if opcode == machine.CALL:
            address, data, option = self._assembly.externals[row]
            yield [opcode, address, data.ctypes.data, option, 0, 0, 0, 0, 0]

"""From the arguments of `Structure.add` to a `[[structure.material]]` table, and the arrays that it names."""

import copy
import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _arrays, _engine
from ._arrays import Floats, Indices
from .errors import InputError

Keys = dict[str, Any]

# The set that holds a call's own tuples while its elements are made.
_GIVEN = "the tuples given"


def _is_numeric(value: Any) -> bool:
    """Whether it is neither a table, nor a formula or an array's name, nor a list with one of those."""
    if isinstance(value, list | tuple):
        return not any(isinstance(part, str | Mapping) for part in value)
    return value is not None and not isinstance(value, str | Mapping)


def _is_one_for_each(value: Any, count: int) -> bool:
    """Whether a value of unknown meaning has `count` rows. A list of up to three numbers is a vector."""
    if not _is_numeric(value) or not hasattr(value, "__len__") or getattr(value, "ndim", 1) == 0:
        return False
    return len(value) == count and (count > 3 or not isinstance(value, list | tuple))


class Elements:
    """One call of `Structure.add`, kept until there is a case to build it for."""

    def __init__(self, material: str, on: Indices | list[str], keys: Keys, dimension: int) -> None:
        self.material = material
        self.on = on
        self.fields = _engine.element_fields(material)
        for key in {"type", "on", "nodes"} & keys.keys():
            raise InputError(f"`{key}` is not a key here; the material and its points are the first two arguments")
        try:
            self.keys = copy.deepcopy(keys)
        except TypeError as fault:
            raise InputError(f"its keys must be numbers, strings, arrays or dicts: {fault}") from None
        if isinstance(on, np.ndarray):
            self.field_values(len(on), dimension)

    def field_values(self, count: int, dimension: int) -> dict[str, Floats]:
        """The rows of each of the elements' fields that was given as numbers."""
        given = [(key, width) for key, width in self.fields or [] if _is_numeric(self.keys.get(key))]
        return {key: _arrays.rows(key, self.keys[key], count, width, dimension) for key, width in given}

    def add_to(self, body: _engine.Body, job: _engine.Job, number: int) -> None:
        """Makes the elements. `number` tells their arrays from those of other calls."""
        if isinstance(self.on, np.ndarray):
            body.name_set(_GIVEN, self.on.shape[1], self.on)
            _Table(self, body, job, [_GIVEN], number).add()
            body.remove_set(_GIVEN)
        else:
            _Table(self, body, job, self.on, number).add()


class _Table:
    """The making of some elements on named sets."""

    def __init__(self, elements: Elements, body: _engine.Body, job: _engine.Job, sets: list[str], number: int) -> None:
        self.elements = elements
        self.body = body
        self.job = job
        self.sets = sets
        arity, nodes = body.tuples(sets)
        self.count = len(nodes) // (4 * arity)
        self.names = (f"array {number}.{serial}" for serial in itertools.count())

    def _array(self, key: str, values: Floats, sets: list[str]) -> str:
        """Puts values on a set, and returns the name by which a key can take them."""
        if len(sets) > 1:
            raise InputError(f"{key}: with a value for each element, give one set at a time")
        name = next(self.names)
        self.body.add_array(sets[0], name, values)
        return name

    def _with_arrays(self, key: str, value: Any, sets: list[str], count: int) -> Any:
        """A key's value, with a name in place of each array in it that has `count` rows."""
        if isinstance(value, Mapping):
            return {inner: self._with_arrays(inner, part, sets, count) for inner, part in value.items()}
        if _is_one_for_each(value, count):
            return self._array(key, _arrays.numbers(key, value), sets)
        return value

    def add(self) -> None:
        """Adds the elements to the body."""
        keys = dict(self.elements.keys)
        placing = {"type": self.elements.material, "on": self.sets[0] if len(self.sets) == 1 else self.sets}
        if self.elements.fields is None:
            self.job.add_material(self.body, self._with_arrays("", keys, self.sets, self.count) | placing)
            return
        if isinstance(keys.get("point"), Mapping):
            for key, value in keys["point"].items():
                if _is_numeric(value) and np.ndim(value) > 0 and len(value) not in (2, 3, self.body.points):
                    raise InputError(f"point.{key} has {len(value)} values, for {self.body.points} points")
            keys["point"] = self._with_arrays("point", keys["point"], ["points"], self.body.points)
        element = self._with_arrays("element", keys.pop("element", {}), self.sets, self.count)
        if not isinstance(element, dict):
            raise InputError("`element` must be a dict of the elements' fields")
        fields = self.elements.field_values(self.count, self.job.dimension)
        for key, rows in fields.items():
            if len(rows) > 1:
                element[key] = self._array(key, rows, self.sets)
                rows = _stand_in(rows)
            keys[key] = np.squeeze(rows).tolist()
        self._add_grid(keys | placing, element, set(fields))

    def _add_grid(self, keys: Keys, element: Keys, fields: set[str]) -> None:
        """A field may be one of the material's keys too, or may not; only the material can say."""
        while True:
            try:
                self.job.add_material(self.body, keys | {"element": element or None})
                return
            except InputError as fault:
                unknown = [key for key in fields if key in keys and f"unknown key `{key}`" in str(fault)]
                if not unknown:
                    raise InputError(f"{fault}{self._hint()}") from None
                element.setdefault(unknown[0], keys.pop(unknown[0]))

    def _hint(self) -> str:
        names = [name for name, _ in self.elements.fields or []]
        others = (value for key, value in self.elements.keys.items() if key not in names)
        if any(_is_one_for_each(value, self.count) for value in others):
            return f". Only these may have a value for each element: {', '.join(names) or 'none'}"
        return ""


def _stand_in(rows: Floats) -> Floats:
    """The row that goes in the material's own key: that which its check is likeliest to refuse, if any."""
    index = rows[:, 0].argmin() if rows[:, 0].min() < 0 else rows[:, 0].argmax()
    return rows[index : index + 1]

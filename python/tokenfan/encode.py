"""From Python values to SQL types, literals and JSON. A value arrives exactly or is refused."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from numbers import Integral
from typing import Any
from uuid import UUID

from .sql_text import quote_name, quote_text
from .values import Duration

_MOST_DIGITS = 38
_AS_TEXT = "Pass it as a str: a column of any type takes text, with every digit."
# A subclass comes before its base.
_KINDS: tuple[tuple[type | tuple[type, ...], str], ...] = (
    (str, "VARCHAR"),
    (bool, "BOOLEAN"),
    ((int, Integral), "integer"),
    (float, "DOUBLE"),
    (Decimal, "decimal"),
    ((bytes, bytearray), "BLOB"),
    (datetime, "TIMESTAMPTZ"),
    (date, "DATE"),
    (time, "TIME_NS"),
    ((timedelta, Duration), "INTERVAL"),
    (UUID, "UUID"),
    ((list, set, frozenset), "list"),
    (Mapping, "map"),
    (tuple, "struct"),
)


def _kind_of(value_type: type) -> str:
    for types, kind in _KINDS:
        if issubclass(value_type, types):
            return kind
    raise TypeError(f"A {value_type.__name__} has no SQL type. Convert it to a built-in type first.")


def fields_of(value: Sequence[Any]) -> dict[str, Any]:
    """A Row or named tuple by its names, and a plain tuple by "0", "1" and so on."""
    return dict(zip(getattr(value, "_fields", map(str, range(len(value)))), value, strict=True))


def type_of(values: Iterable[Any]) -> str:
    """The SQL type that holds all these values exactly."""
    present = [value for value in values if value is not None]
    types = set(map(type, present))
    kinds = set(map(_kind_of, types)) or {"VARCHAR"}
    if kinds == {"integer"}:
        bits = max(int(max(present)), ~int(min(present))).bit_length()
        if bits > 127:
            raise ValueError(f"SQL has no integer of more than 128 bits. {_AS_TEXT}")
        return "BIGINT" if bits < 64 else "HUGEINT"
    if kinds <= {"integer", "decimal"}:
        return _decimal_type([each if isinstance(each, Decimal) else Decimal(int(each)) for each in present])
    if kinds == {"integer", "DOUBLE"} and all(isinstance(each, float) or float(each) == each for each in present):
        return "DOUBLE"
    if len(kinds) > 1:
        names = " and ".join(sorted(each.__name__ for each in types))
        raise TypeError(f"No SQL type holds both {names}. Use one type; for fields of several types, use a Row.")
    return _container_type(kinds.pop(), present)


def _container_type(kind: str, values: Sequence[Any]) -> str:
    if kind == "list":
        return f"{type_of(each for value in values for each in value)}[]"
    if kind == "map":
        keys = type_of(key for value in values for key in value)
        return f"MAP({keys}, {type_of(each for value in values for each in value.values())})"
    if kind == "struct":
        structs = [fields_of(value) for value in values]
        names = dict.fromkeys(name for struct in structs for name in struct)
        fields = (f"{quote_name(name)} {type_of(struct.get(name) for struct in structs)}" for name in names)
        return f"STRUCT({', '.join(fields)})"
    return kind


def _decimal_type(values: Collection[Decimal]) -> str:
    if not all(value.is_finite() for value in values):
        raise ValueError("A Decimal must be finite. Use None, or a float.")
    scale = max(0, *(-int(value.as_tuple().exponent) for value in values))
    whole = max(0, *(value.adjusted() + 1 for value in values))
    if whole + scale > _MOST_DIGITS:
        raise ValueError(f"SQL has no decimal of more than {_MOST_DIGITS} digits. {_AS_TEXT}")
    return f"DECIMAL({max(1, whole + scale)},{scale})"


def _text_of(value: Any) -> str:
    """A scalar as the text that SQL casts back to it."""
    if isinstance(value, str):
        return value
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, bytes | bytearray):
        return "".join(f"\\x{byte:02x}" for byte in value)
    if isinstance(value, datetime):
        return (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)).isoformat()
    if isinstance(value, time) and value.tzinfo:
        raise ValueError("A time of day has no time zone in Cassandra. Remove its tzinfo.")
    if isinstance(value, timedelta):
        return f"{value // timedelta(microseconds=1)} microseconds"
    if isinstance(value, Duration):
        if value.nanoseconds % 1000:
            raise ValueError(f"SQL has no interval finer than a microsecond. {_AS_TEXT}")
        return f"{value.months} months {value.days} days {value.nanoseconds // 1000} microseconds"
    if isinstance(value, tuple | frozenset):
        raise TypeError("A map that is keyed by containers cannot be passed as a dict. Pass a list of pairs.")
    return str(value)


def json_of(value: Any) -> Any:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, list | set | frozenset):
        return [json_of(each) for each in value]
    if isinstance(value, tuple | Mapping):
        entries = fields_of(value) if isinstance(value, tuple) else value
        return {_text_of(key): json_of(each) for key, each in entries.items()}
    return _text_of(value)


def literal(value: Any) -> str:
    if value is None:
        return "NULL"
    sql_type = type_of([value])
    if isinstance(value, str):
        return quote_text(value)
    if isinstance(value, int):
        return f"({value})" if value < 0 else str(value)
    if isinstance(value, list | set | frozenset):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, Mapping):
        return f"MAP {{{', '.join(f'{literal(key)}: {literal(each)}' for key, each in value.items())}}}"
    if isinstance(value, tuple):
        return f"{{{', '.join(f'{quote_text(name)}: {literal(each)}' for name, each in fields_of(value).items())}}}"
    return f"CAST({quote_text(_text_of(value))} AS {sql_type})"


def comparable(values: Sequence[Any]) -> list[Any]:
    """For values that SQL brings to one type. A float must not make that a type that rounds one of the others."""
    if not any(isinstance(each, int | Decimal) and float(each) != each for each in values):
        return list(values)
    return [Decimal(repr(each)) if isinstance(each, float) and math.isfinite(each) else each for each in values]

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NoReturn

from .encode import comparable, literal
from .query import Item, Query
from .sql_text import fragment, name_parts, quote_path, sql_type


def _binary(operator: str, is_reflected: bool = False) -> Callable[[Column, Any], Column]:
    def apply(self: Column, other: Any) -> Column:
        return compose(f"({{}} {operator} {{}})", *((other, self) if is_reflected else (self, other)))

    return apply


@dataclass(frozen=True, eq=False, repr=False)
class Column:
    """An expression. Build one from `frame.name`, `frame["name"]` or `tokenfan.functions`."""

    # Its SQL, which depends on the query that it is used in.
    _render: Callable[[Query], str]
    _label: str
    # SQL as the user wrote it, which may bring its own AS or DESC, or be several columns.
    _is_text: bool = False
    _direction: str = "ASC NULLS FIRST"

    def _operand(self, query: Query) -> str:
        return f"({self._render(query)})" if self._is_text else self._render(query)

    def _item(self, query: Query) -> Item:
        return Item(self._render(query), None if self._is_text else self._label)

    def _sort_key(self, query: Query) -> str:
        return self._render(query) if self._is_text else f"{self._render(query)} {self._direction}"

    __add__, __radd__ = _binary("+"), _binary("+", is_reflected=True)
    __sub__, __rsub__ = _binary("-"), _binary("-", is_reflected=True)
    __mul__, __rmul__ = _binary("*"), _binary("*", is_reflected=True)
    __truediv__, __rtruediv__ = _binary("/"), _binary("/", is_reflected=True)
    __mod__, __rmod__ = _binary("%"), _binary("%", is_reflected=True)
    __and__, __rand__ = _binary("AND"), _binary("AND", is_reflected=True)
    __or__, __ror__ = _binary("OR"), _binary("OR", is_reflected=True)
    __lt__, __le__, __gt__, __ge__ = _binary("<"), _binary("<="), _binary(">"), _binary(">=")
    eqNullSafe = _binary("IS NOT DISTINCT FROM")
    like, ilike = _binary("LIKE"), _binary("ILIKE")

    def __eq__(self, other: object) -> Column:  # type: ignore[override]
        return compose("({} = {})", self, other)

    def __ne__(self, other: object) -> Column:  # type: ignore[override]
        return compose("({} != {})", self, other)

    def __neg__(self) -> Column:
        return compose("(- {})", self)

    def __invert__(self) -> Column:
        return compose("(NOT {})", self)

    def __getitem__(self, key: Any) -> Column:
        """A field of a user type, a value of a map, or an element of a list, counted from 0."""
        if not isinstance(key, int):
            return compose("({})[{}]", self, key)
        # SQL counts a list from 1, and only the engine knows whether this is a list or a map with int keys.
        sql = "({0})[{1} + ends_with(typeof({0}), ']')::INTEGER]"
        return compose(sql, self, key).alias(f"{self._label}[{key}]")

    getItem = getField = __getitem__

    def __bool__(self) -> NoReturn:
        raise TypeError("A Column is not true or false yet. Use &, | and ~ for and, or and not, with parentheses.")

    def __iter__(self) -> NoReturn:
        raise TypeError("A Column cannot be iterated. To test for a value, use isin() or contains().")

    def __call__(self, *_: object, **__: object) -> NoReturn:
        # `frame.name` is a column whatever the name, so this is where a method that is not there ends up.
        raise TypeError(f"A DataFrame has no method {self._label}(). The Python page of the docs lists those it has.")

    def __repr__(self) -> str:
        return f"Column<{self._label}>"

    def alias(self, name: str) -> Column:
        return Column(self._operand, name)

    def cast(self, to: str) -> Column:
        """`to` is a type such as "int", "string", "decimal(10,2)" or "array<long>"."""
        return Column(lambda query: f"CAST({self._operand(query)} AS {sql_type(to)})", self._label)

    def isNull(self) -> Column:
        return compose("({} IS NULL)", self)

    def isNotNull(self) -> Column:
        return compose("({} IS NOT NULL)", self)

    def isin(self, *values: Any) -> Column:
        choices = comparable(flattened(values))
        return compose(f"({{}} IN ({placeholders(len(choices))}))", self, *choices) if choices else lit(False)

    def between(self, lower: Any, upper: Any) -> Column:
        return compose("({} BETWEEN {} AND {})", self, *comparable([lower, upper]))

    def contains(self, text: str | Column) -> Column:
        return compose("contains({}, {})", self, text)

    def startswith(self, text: str | Column) -> Column:
        return compose("starts_with({}, {})", self, text)

    def endswith(self, text: str | Column) -> Column:
        return compose("ends_with({}, {})", self, text)

    def rlike(self, pattern: str) -> Column:
        return compose("regexp_matches({}, {})", self, pattern)

    def asc(self) -> Column:
        return self.alias(self._label)

    def desc(self) -> Column:
        return replace(self.asc(), _direction="DESC NULLS LAST")

    def asc_nulls_last(self) -> Column:
        return replace(self.asc(), _direction="ASC NULLS LAST")

    def desc_nulls_first(self) -> Column:
        return replace(self.asc(), _direction="DESC NULLS FIRST")


ColumnOrName = Column | str


def col(name: str) -> Column:
    """A column by name. Dots lead into an alias or a user type; put a name that has one in backticks."""
    if name == "*":
        return Column(lambda query: query.star, name, _is_text=True)
    if name.endswith(".*"):
        return expr(f"{quote_path(name[:-2])}.*")
    return Column(lambda _: quote_path(name), name_parts(name)[-1])


def expr(sql: str) -> Column:
    """Any expression, in the engine's SQL."""
    if sql.strip() == "*":
        return col("*")
    return Column(lambda _: fragment(sql), sql, _is_text=True)


def lit(value: Any) -> Column:
    if isinstance(value, Column):
        return value
    sql = literal(value)
    return Column(lambda _: sql, str(value) or sql)


def column_of(column: ColumnOrName) -> Column:
    return col(column) if isinstance(column, str) else column


def compose(template: str, *operands: Any) -> Column:
    """Fills the template with operands, each a Column or a value."""
    columns = [lit(operand) for operand in operands]
    label = template.format(*(column._label for column in columns))
    return Column(lambda query: template.format(*(column._operand(query) for column in columns)), label)


def placeholders(count: int) -> str:
    return ", ".join(["{}"] * count)


def flattened(arguments: tuple[Any, ...]) -> list[Any]:
    """Several arguments, or one list of them."""
    is_list = len(arguments) == 1 and isinstance(arguments[0], list | set | frozenset)
    return list(arguments[0] if is_list else arguments)

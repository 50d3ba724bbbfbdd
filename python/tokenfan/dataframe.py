from __future__ import annotations

from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, overload

from . import functions
from .column import Column, ColumnOrName, column_of, expr, flattened
from .decode import INTEGER_KINDS, shape_of
from .display import plan_text, table_text
from .engine import last_step
from .join import JoinCondition, joined
from .query import Item, Query
from .sql_text import quote_name
from .values import Row
from .writer import DataFrameWriter

if TYPE_CHECKING:
    import pandas

    from .session import Session

Columns = ColumnOrName | list[str] | list[Column] | list[ColumnOrName]


def _columns(arguments: tuple[Columns, ...]) -> list[Column]:
    return [column_of(each) for each in flattened(arguments)]


class DataFrame:
    """A query that has not run yet. Each call gives a new DataFrame, and each action runs one job."""

    def __init__(self, session: Session, query: Query) -> None:
        self._session = session
        self._query = query

    def _of(self, query: Query) -> DataFrame:
        return DataFrame(self._session, query)

    def _projected(self, query: Query, items: Sequence[Item], groups: int = 0) -> DataFrame:
        if not items:
            raise ValueError("A DataFrame needs at least one column.")
        return self._of(query.refined(items=tuple(items), groups=groups))

    def _query_of(self, other: DataFrame) -> Query:
        if other._session is not self._session:
            raise ValueError("These DataFrames are of two sessions. Define both clusters in one, as catalogs.")
        return other._query

    def __getitem__(self, name: str) -> Column:
        origin = self._query
        if name == "*":
            return Column(lambda query: ", ".join(str(self[each]._item(query)) for each in origin.names), name, True)
        return Column(lambda query: query.resolve(origin, name).sql, name)

    def __getattr__(self, name: str) -> Column:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]

    @property
    def columns(self) -> list[str]:
        return list(self._query.names)

    @property
    def write(self) -> DataFrameWriter:
        return DataFrameWriter(self._session, self._query)

    def alias(self, name: str) -> DataFrame:
        return self._of(self._query.nested(name))

    def select(self, *columns: Columns) -> DataFrame:
        query = self._query.opened()
        items: list[Item] = []
        for item in (column._item(query) for column in _columns(columns)):
            items += query.inputs() if item.sql == query.star else [item]
        return self._projected(query, items)

    def selectExpr(self, *expressions: str | list[str]) -> DataFrame:
        return self.select(*map(expr, flattened(expressions)))

    def filter(self, condition: Column | str) -> DataFrame:
        query = self._query.opened()
        sql = (expr(condition) if isinstance(condition, str) else condition)._render(query)
        return self._of(query.refined(conditions=(*query.conditions, sql)))

    where = filter

    def withColumn(self, name: str, column: Column) -> DataFrame:
        query = self._query.opened()
        new, items = column.alias(name)._item(query), query.inputs()
        if not any(item.is_named(name) for item in items):
            return self._projected(query, [*items, new])
        return self._projected(query, [new if item.is_named(name) else item for item in items])

    def withColumnRenamed(self, existing: str, new: str) -> DataFrame:
        query = self._query.opened()
        items = [replace(item, name=new) if item.is_named(existing) else item for item in query.inputs()]
        return self._projected(query, items)

    def toDF(self, *names: str) -> DataFrame:
        query = self._query.opened()
        if len(names) != len(self.columns):
            raise ValueError(f"Give one name for each of the columns {', '.join(self.columns)}.")
        return self._projected(query, [Item(item.sql, name) for item, name in zip(query.inputs(), names, strict=True)])

    def drop(self, *columns: ColumnOrName) -> DataFrame:
        query = self._query.opened()
        dropped = {(quote_name(each) if isinstance(each, str) else each._render(query)).lower() for each in columns}
        spellings = ((item, {item.sql.lower(), quote_name(str(item.name)).lower()}) for item in query.inputs())
        return self._projected(query, [item for item, names in spellings if not names & dropped])

    def join(self, other: DataFrame, on: JoinCondition = None, how: str = "inner") -> DataFrame:
        return self._of(joined(self._query, self._query_of(other), on, how))

    def crossJoin(self, other: DataFrame) -> DataFrame:
        return self.join(other)

    def union(self, other: DataFrame) -> DataFrame:
        """All the rows of both, with columns matched by position."""
        query, second = self._query.nested(), self._query_of(other)
        # This alias makes the engine fail where the common type of a column would round a value.
        left, right = (f'SELECT * FROM ({each.sql}) AS "tokenfan:exact"' for each in (self._query, second))
        source = f"(({left}) UNION ALL ({right})) AS {quote_name(query.alias)}"
        return self._of(replace(query, source=source, needs=query.needs | second.needs))

    def unionByName(self, other: DataFrame) -> DataFrame:
        if sorted(map(str.lower, self.columns)) != sorted(map(str.lower, other.columns)):
            raise ValueError(f"The columns differ: {self.columns} and {other.columns}. Select the same from both.")
        return self.union(other.select([other[name] for name in self.columns]))

    def groupBy(self, *columns: Columns) -> GroupedData:
        return GroupedData(self, _columns(columns))

    groupby = groupBy

    def agg(self, *aggregates: Column | Mapping[str, str]) -> DataFrame:
        return self.groupBy().agg(*aggregates)

    def distinct(self) -> DataFrame:
        return self.dropDuplicates()

    def dropDuplicates(self, subset: Sequence[str] = ()) -> DataFrame:
        on = f" ON ({', '.join(map(quote_name, subset))})" if subset else ""
        return self._of(self._query.opened().refined(distinct=f"DISTINCT{on}"))

    def orderBy(self, *columns: Columns, ascending: bool | Sequence[bool] = True) -> DataFrame:
        """As in Spark, nulls sort before every value."""
        query, keys = self._query.opened(), _columns(columns)
        directions = [ascending] * len(keys) if isinstance(ascending, int) else ascending
        keys = [key if is_ascending else key.desc() for key, is_ascending in zip(keys, directions, strict=True)]
        return self._of(query.refined(order=tuple(key._sort_key(query) for key in keys)))

    sort = orderBy

    def limit(self, count: int) -> DataFrame:
        query = self._query if self._query.relations and self._query.limit is None else self._query.nested()
        return self._of(query.refined(limit=int(count)))

    def createOrReplaceTempView(self, name: str) -> None:
        self._session._name_view(name, f"AS {self._query.sql}", self._query.needs)

    def collect(self) -> list[Row]:
        return list(self.toLocalIterator())

    def toLocalIterator(self) -> Generator[Row, None, None]:
        """The rows one by one, in flat memory."""
        with self._session._run(self._query.sql, self._query.needs) as outcome:
            yield from outcome.rows()

    def take(self, count: int) -> list[Row]:
        return self.limit(count).collect()

    def first(self) -> Row | None:
        return next(iter(self.take(1)), None)

    @overload
    def head(self) -> Row | None: ...
    @overload
    def head(self, n: int) -> list[Row]: ...
    def head(self, n: int | None = None) -> Row | list[Row] | None:
        return self.first() if n is None else self.take(n)

    def count(self) -> int:
        return int(self.groupBy().count().collect()[0][0])

    def show(self, n: int = 20, truncate: bool | int = True) -> None:
        query = self.limit(n + 1)._query
        with self._session._run(query.sql, query.needs) as outcome:
            names, rows = [column["name"] for column in outcome.columns], list(outcome.rows())
        print(table_text(names, rows[:n], 20 if truncate is True else int(truncate)))
        if len(rows) > n:
            print(f"only showing the first {n}")

    def explain(self) -> None:
        with self._session._run(f"EXPLAIN {self._query.sql}", self._query.needs) as outcome:
            print(plan_text(last_step(outcome.report)["explanation"]))

    def toPandas(self) -> pandas.DataFrame:
        import pandas

        with self._session._run(self._query.sql, self._query.needs) as outcome:
            rows = list(outcome.rows())
        series = []
        for index, column in enumerate(outcome.columns):
            values = [row[index] for row in rows]
            # Left to itself, pandas makes floats of integers that have a null among them, and so loses digits.
            has_gaps = shape_of(column)["kind"] in INTEGER_KINDS and None in values
            fits = has_gaps and all(value is None or -(2**63) <= value < 2**63 for value in values)
            series.append(
                pandas.Series(values, name=column["name"], dtype="Int64" if fits else object if has_gaps else None)
            )
        return pandas.concat(series, axis="columns")


class GroupedData:
    def __init__(self, frame: DataFrame, keys: list[Column]) -> None:
        self._frame = frame
        self._keys = keys

    def agg(self, *aggregates: Column | Mapping[str, str]) -> DataFrame:
        """Takes columns such as `sum("amount").alias("total")`, or a dict such as `{"amount": "sum"}`."""
        columns = list(self._keys)
        for each in aggregates:
            columns += [each] if isinstance(each, Column) else [_aggregate(*pair) for pair in each.items()]
        query = self._frame._query.opened()
        return self._frame._projected(query, [column._item(query) for column in columns], groups=len(self._keys))

    def count(self) -> DataFrame:
        return self.agg(functions.count("*").alias("count"))

    def sum(self, name: str, *more: str) -> DataFrame:
        return self.agg(*map(functions.sum, (name, *more)))

    def avg(self, name: str, *more: str) -> DataFrame:
        return self.agg(*map(functions.avg, (name, *more)))

    def min(self, name: str, *more: str) -> DataFrame:
        return self.agg(*map(functions.min, (name, *more)))

    def max(self, name: str, *more: str) -> DataFrame:
        return self.agg(*map(functions.max, (name, *more)))


def _aggregate(name: str, function: str) -> Column:
    return functions.count(name) if function == "count" else functions.call_function(function, name)

import { renameColumns } from '../../plan/tree/expr.js';
import type { ColumnId, Expr, Plan, SortKey, TableSource } from '../../plan/tree/nodes.js';
import type { CqlType } from '../../values/types/cql-type.js';
import type { RawField } from '../catalog.js';

/**
 * The other ways to read a value that is passed on untouched. Those that nothing uses are pruned. `unset` is true for
 * undefined, and `field` is what a file holds, before any guess at its type.
 */
export const FORMS = ['bytes', 'text', 'ttl', 'writetime', 'position', 'unset', 'field'] as const;

/** How to read a `field` as a cell. */
export interface Spelling extends Pick<RawField, 'formatFor'> {
  /** Names the column and its files in errors. */
  readonly label: string;
  /** The SQL type that the column has otherwise. */
  readonly guess: string;
}

/** An expression, and what is known of the Cassandra cell that it stands for. */
export interface Bound extends Readonly<Partial<Record<(typeof FORMS)[number], Expr>>> {
  readonly expr: Expr;
  readonly cql?: CqlType;
  readonly spelling?: Spelling;
  /** Of a row, such as `(a, b)`. */
  readonly parts?: readonly Bound[];
  /** On a partition key column: the row's token, and this column's place among the `count` that make it. */
  readonly token?: {
    readonly expr: Expr;
    readonly index: number;
    readonly count: number;
    readonly source: TableSource;
  };
}

export interface NamedColumn extends Bound {
  readonly name: string;
  readonly table?: string;
  /** One of the two sides of a USING column. */
  readonly needsQualifier?: boolean;
  /** A second name for it. */
  readonly shorthand?: string;
}

export interface Relation {
  readonly plan: Plan;
  readonly columns: readonly NamedColumn[];
  /** No node sorts. The order waits here for a limit, an order-sensitive aggregate or the sink to use it. */
  readonly order: readonly SortKey[];
  /** It is only the order of a file or of VALUES: it decides which of two rows wins a write, and sorts nothing. */
  readonly isSourceOrder?: boolean;
}

/** The columns that names can mean, innermost query first. */
export interface Scope {
  readonly columns: readonly NamedColumn[];
  readonly outer?: Scope;
}

/** Thrown at a shape that the binder does not follow. The query around it then runs as written, in one task. */
export class Unfollowed extends Error {}

export function sameName(left: string | undefined, right: string | undefined): boolean {
  return left?.toLowerCase() === right?.toLowerCase();
}

/** The column that a dotted name starts with, and the struct fields that follow it. */
export function lookUp(
  names: readonly string[],
  scope: Scope,
): { column: NamedColumn; fields: readonly string[] } | undefined {
  const [first, second] = names;
  const qualified =
    second !== undefined && scope.columns.find(({ table, name }) => sameName(table, first) && sameName(name, second));
  if (qualified) return { column: qualified, fields: names.slice(2) };
  const column =
    scope.columns.find(({ name, needsQualifier }) => !needsQualifier && sameName(name, first)) ??
    scope.columns.find(({ shorthand }) => sameName(shorthand, first));
  return column && { column, fields: names.slice(1) };
}

export function mapForms<Column extends Bound>(bound: Column, map: (expr: Expr) => Expr | undefined): Column {
  const token = bound.token && map(bound.token.expr);
  const forms = Object.fromEntries(FORMS.map((form) => [form, bound[form] && map(bound[form])]));
  const parts = bound.parts?.map((part) => ({ ...mapForms(part, map), expr: map(part.expr) }));
  return {
    ...bound,
    ...forms,
    parts: parts?.every(({ expr }) => expr) ? parts : undefined,
    token: token && { ...bound.token, expr: token },
  };
}

export function withRenamedIds(column: NamedColumn, ids: ReadonlyMap<ColumnId, ColumnId>): NamedColumn {
  return { ...mapForms(column, (expr) => renameColumns(expr, ids)), expr: renameColumns(column.expr, ids) };
}

/** The relation as an item of FROM. Repeated names get a suffix, as in DuckDB. */
export function aliased(relation: Relation, table: string, names: readonly string[] = []): Relation {
  const taken = new Set<string>();
  const columns = relation.columns.map((column, index) => {
    const wanted = names[index] ?? column.name;
    let name = wanted;
    for (let suffix = 1; taken.has(name.toLowerCase()); suffix++) name = `${wanted}_${suffix}`;
    taken.add(name.toLowerCase());
    return { ...column, name, table, needsQualifier: false, shorthand: undefined };
  });
  return { ...relation, columns };
}

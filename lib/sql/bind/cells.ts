import { usageError } from '../../errors/error.js';
import { callOf, cast, literal, NULL } from '../../plan/tree/expr.js';
import type { Expr, SortKey } from '../../plan/tree/nodes.js';
import { signatureOf } from '../../plan/tree/to-sql.js';
import { isVolatile } from '../../plan/tree/traverse.js';
import { bytesFit, type CqlType, containsKind, sqlFieldNames } from '../../values/types/cql-type.js';
import { isLossyInSql } from '../../values/types/type-mapping.js';
import type { OrderAst } from '../syntax/ast.js';
import { type Bound, FORMS, sameName } from './relation.js';
import { unkeyed } from './timeuuids.js';

/** How SQL on a table's cells differs from SQL on the DuckDB values that stand for them. */

export function sortKeyOf(bound: Bound, { type, null_order }: Omit<OrderAst, 'expression'>): SortKey {
  return {
    expr: bound.expr,
    direction: `${type === 'DESCENDING' ? 'DESC' : 'ASC'} NULLS ${null_order === 'NULLS FIRST' ? 'FIRST' : 'LAST'}`,
  };
}

/** Whether some values of the type cannot be held in its SQL type at all. */
export function mayNotFit(type: CqlType): boolean {
  return containsKind(type, 'decimal', 'varint', 'duration');
}

/** Gives an expression that is null exactly where the value is, without converting a value that may not fit. */
export function presenceOf({ expr, cql, bytes }: Bound): Expr {
  return cql && bytes && mayNotFit(cql) ? callOf('nullif', [bytes, literal("''::BLOB")]) : unkeyed(expr);
}

/** A cast to text or to a floating type needs no SQL value in between, so it works for numbers of any width. */
export function castOf(bound: Bound, type: string, keyword: 'CAST' | 'TRY_CAST'): Expr {
  const isNumber = bound.cql?.kind === 'decimal' || bound.cql?.kind === 'varint';
  const readsText = /^(VARCHAR|TEXT|STRING)$/.test(type) || (isNumber && type === 'DOUBLE');
  return cast((readsText && bound.text) || bound.expr, type, keyword);
}

/** An expression whose result is one of the choices, untouched: it is then the same choice among their bytes. */
export function choiceAmong(choices: readonly Bound[], build: (choices: readonly Expr[]) => Expr): Bound {
  const expr = build(choices.map((choice) => choice.expr));
  const cells = choices.filter((choice) => signatureOf(choice.expr) !== signatureOf(NULL));
  const cql = cells.find((choice) => choice.cql)?.cql;
  if (!cql || !cells.every((choice) => !choice.cql || bytesFit(choice.cql, cql))) return { expr };
  if (!cells.every((choice) => choice.bytes)) return { expr };
  // A random choice would be drawn again for the bytes.
  return {
    expr,
    cql,
    bytes: isLossyInSql(cql) && !isVolatile(expr) ? build(choices.map((choice) => choice.bytes ?? NULL)) : undefined,
  };
}

/** What is taken out of a collection, a tuple or a user type. */
export function partOf({ cql }: Bound, expr: Expr, field?: string): Bound {
  if (!cql) return { expr };
  if (cql.kind === 'udt')
    return { expr, cql: cql.fields[sqlFieldNames(cql).findIndex((name) => sameName(name, field))]?.type };
  if (cql.kind === 'tuple') return { expr, cql: cql.elements[Number(field)] };
  return { expr, cql: cql.kind === 'map' ? cql.value : 'element' in cql ? cql.element : undefined };
}

/** `ttl`, `writetime`, `cell_bytes` or `cell_position` of a column, or `token` of the key columns. */
export function cellFunctionOf(name: string, args: readonly Bound[]): Bound {
  const [first] = args;
  if (name === 'token') {
    const token = first?.token;
    const isWholeKey =
      token?.count === args.length &&
      args.every((arg, index) => arg.token?.index === index && signatureOf(arg.token.expr) === signatureOf(token.expr));
    if (token && isWholeKey) return { expr: token.expr };
    throw usageError('INVALID_QUERY', "token() takes all the columns of one table's partition key, in their order.");
  }
  const form = FORMS.find((each) => name === each || name === `cell_${each}`) ?? 'bytes';
  const expr = args.length === 1 ? first?.[form] : undefined;
  if (expr) return { expr };
  const which = form === 'position' ? ' that is in its partition key' : ' that is not in its primary key';
  throw usageError('INVALID_QUERY', `${name}() takes one column of a Cassandra table${form === 'bytes' ? '' : which}.`);
}

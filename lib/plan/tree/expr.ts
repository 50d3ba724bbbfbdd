import type { Call, ColumnId, ColumnRef, Expr, SortKey } from './nodes.js';

export function column(id: ColumnId): ColumnRef {
  return { kind: 'column', id };
}

/** Builds a call from SQL text and the expressions inside it, in reading order. */
export function compose(name: string, ...pieces: readonly (string | Expr | readonly (string | Expr)[])[]): Call {
  const parts: string[] = [];
  const args: Expr[] = [];
  let text = '';
  for (const piece of pieces.flat()) {
    if (typeof piece === 'string') {
      text += piece;
    } else {
      parts.push(text);
      args.push(piece);
      text = '';
    }
  }
  return { kind: 'call', name, parts: [...parts, text], args };
}

export function literal(sql: string): Call {
  return compose('literal', sql);
}

export const NULL = literal('NULL');

export function separated(items: readonly (Expr | readonly (string | Expr)[])[], by = ', '): (string | Expr)[] {
  return items.flatMap((item, index) => (index === 0 ? [item].flat() : [by, ...[item].flat()]));
}

export function operand(expr: Expr): (string | Expr)[] {
  const needsParentheses = expr.kind === 'call' ? expr.loose : expr.kind === 'subquery' && expr.test === 'any';
  return needsParentheses ? ['(', expr, ')'] : [expr];
}

export function loose(call: Call): Call {
  return { ...call, loose: true };
}

export function infix(op: string, operands: readonly Expr[]): Call {
  return loose(compose(op, separated(operands.map(operand), ` ${op} `)));
}

export function callOf(name: string, args: readonly Expr[]): Call {
  return compose(name, `${name}(`, separated(args), ')');
}

export function cast(expr: Expr, type: string, keyword: 'CAST' | 'TRY_CAST' = 'CAST'): Call {
  return compose(keyword, `${keyword}(`, expr, ` AS ${type})`);
}

export function isNull(expr: Expr, negated = false): Call {
  const test = negated ? 'IS NOT NULL' : 'IS NULL';
  return loose(compose(test, operand(expr), ` ${test}`));
}

export function not(expr: Expr): Call {
  return loose(compose('NOT', 'NOT ', operand(expr)));
}

/** What DuckDB spends on planning an AND or OR grows with the square of its terms, unless `coalesce` hides them. */
export const TERMS_PER_GROUP = 64;

export function inGroups<Term>(terms: readonly Term[]): Term[][] {
  return Array.from({ length: Math.ceil(terms.length / TERMS_PER_GROUP) }, (_, index) =>
    terms.slice(index * TERMS_PER_GROUP, (index + 1) * TERMS_PER_GROUP),
  );
}

/** Joins terms with AND or OR. */
export function combine(op: 'AND' | 'OR', terms: readonly Expr[]): Expr {
  const [first = literal(op === 'AND' ? 'true' : 'false')] = terms;
  if (terms.length <= TERMS_PER_GROUP) return terms.length > 1 ? infix(op, terms) : first;
  // The first group stays in sight, so that a join still finds its keys.
  const [bare = [], ...hidden] = inGroups(terms).map((group) => separated(group.map(operand), ` ${op} `));
  return loose(
    compose(
      op,
      bare,
      hidden.flatMap((group) => [` ${op} coalesce(`, ...group, ', NULL)']),
    ),
  );
}

/** The terms of an AND or OR, however they nest. */
export function termsOf(op: 'AND' | 'OR', expr: Expr): Expr[] {
  return expr.kind === 'call' && expr.name === op ? expr.args.flatMap((arg) => termsOf(op, arg)) : [expr];
}

export function orderBy(keys: readonly SortKey[]): (string | Expr)[] {
  if (keys.length === 0) return [];
  return [' ORDER BY ', ...separated(keys.map(({ expr, direction }) => [expr, ` ${direction}`]))];
}

/** A BLOB that sorts as the keys do. Without a key of text at the end, DuckDB packs short keys into a BIGINT. */
export function sortKeyBlob(keys: readonly SortKey[]): Call {
  const text: SortKey = { expr: literal("''"), direction: 'ASC NULLS LAST' };
  return callOf(
    'create_sort_key',
    [...keys, text].flatMap(({ expr, direction }) => [expr, literal(`'${direction}'`)]),
  );
}

/** The expressions directly inside one. A subquery's plan is not among them. */
export function argumentsOf(expr: Expr): readonly Expr[] {
  if (expr.kind === 'column') return [];
  return expr.kind === 'call' ? expr.args : expr.operands;
}

/** Every expression in one, outermost first. */
export function* walk(expr: Expr): Generator<Expr> {
  yield expr;
  for (const arg of argumentsOf(expr)) yield* walk(arg);
}

/** Replaces the outermost expressions for which `replace` has an answer. */
export function rewrite(expr: Expr, replace: (expr: Expr) => Expr | undefined): Expr {
  const replacement = replace(expr);
  if (replacement) return replacement;
  if (argumentsOf(expr).length === 0) return expr;
  const inner = argumentsOf(expr).map((arg) => rewrite(arg, replace));
  return expr.kind === 'subquery' ? { ...expr, operands: inner } : { ...(expr as Call), args: inner };
}

export function renameColumns(expr: Expr, names: ReadonlyMap<ColumnId, ColumnId>): Expr {
  return rewrite(expr, (inner) => (inner.kind === 'column' ? column(names.get(inner.id) ?? inner.id) : undefined));
}

export function someExpr(expr: Expr, test: (expr: Expr) => boolean): boolean {
  return test(expr) || argumentsOf(expr).some((arg) => someExpr(arg, test));
}

export function hasSubquery(expr: Expr): boolean {
  return someExpr(expr, (inner) => inner.kind === 'subquery');
}

/** Whether it turns one row into several. */
export function expandsRows(expr: Expr): boolean {
  return someExpr(expr, (inner) => inner.kind === 'call' && inner.name === 'unnest');
}

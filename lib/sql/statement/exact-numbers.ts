// SQL gives the literals of a VALUES column one type: beside 2.25, 1.5 becomes 1.50, which is another partition key,
// and beside 1e3 a long integer is rounded. As text, each number reaches its Cassandra column as it was written.
import { matches, type Token, tokenAt } from './tokenizer.js';

const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const SMALL_INTEGER = /^[+-]?\d{1,18}$/;
/** SQL reads a number of more digits, or one with an exponent, as a DOUBLE. */
const MAY_BE_ROUNDED = /^.{38}|^[^e]{16,}e/i;

interface Cell {
  readonly column: number;
  readonly start: number;
  readonly end: number;
  readonly kind: 'small integer' | 'number' | 'text' | 'null' | 'expression';
}

function kindOf(sql: string, first: Token, last: Token): Cell['kind'] {
  const text = sql.slice(first.start, last.end);
  if (NUMBER.test(text)) return SMALL_INTEGER.test(text) ? 'small integer' : 'number';
  if (first !== last) return 'expression';
  if (first.kind === 'string' || first.kind === 'parameter') return 'text';
  return matches(first, 'NULL') ? 'null' : 'expression';
}

/** None unless the query is VALUES and its rows, and nothing else. */
function cellsOf(sql: string): Cell[] {
  const cells: Cell[] = [];
  const keyword = tokenAt(sql, 0, 'sql');
  if (!matches(keyword, 'VALUES')) return [];
  let [depth, column] = [0, 0];
  let first: Token | undefined;
  for (let last = keyword, token = tokenAt(sql, last.end, 'sql'); token.kind !== 'end'; ) {
    const { text } = token;
    if (depth === 0) {
      if (text !== '(' && text !== ',') return [];
      column = 0;
    } else if (depth === 1 && (text === ',' || text === ')')) {
      if (first) cells.push({ column: column++, start: first.start, end: last.end, kind: kindOf(sql, first, last) });
      first = undefined;
    } else first ??= token;
    if (token.kind === 'symbol') depth += Number('([{'.includes(text)) - Number(')]}'.includes(text));
    [last, token] = [token, tokenAt(sql, token.end, 'sql')];
  }
  return cells;
}

/** The query of an INSERT. In a column that holds an expression, text would be cast to its type, so that is left alone. */
export function withExactValues(sql: string): string {
  const cells = cellsOf(sql);
  const columnsWith = (...kinds: Cell['kind'][]): Set<number> =>
    new Set(cells.filter(({ kind }) => kinds.includes(kind)).map(({ column }) => column));
  const [atRisk, computed] = [columnsWith('number', 'text'), columnsWith('expression')];
  let [result, copied] = ['', 0];
  for (const { column, start, end, kind } of cells) {
    if (kind === 'text' || kind === 'null' || !atRisk.has(column) || computed.has(column)) continue;
    result += `${sql.slice(copied, start)}'${sql.slice(start, end)}'`;
    copied = end;
  }
  return result + sql.slice(copied);
}

/** The value of an assignment. */
export function asExactValue(sql: string): string {
  return NUMBER.test(sql) && MAY_BE_ROUNDED.test(sql) ? `'${sql}'` : sql;
}

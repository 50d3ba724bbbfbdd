import { dataError, messageOf, TokenfanError, usageError } from '../errors/error.js';

const MISTAKES = ['Parser', 'Binder', 'Catalog', 'Not implemented', 'Syntax', 'Parameter Not Allowed'];
const BAD_VALUES = ['Conversion', 'Invalid Input', 'Out of Range', 'Invalid type', 'Mismatch Type', 'Divide by Zero'];
/** An appender's failures come without their category. */
const OUT_OF_ROOM = /No space left on device|(failed to (offload|pin|allocate)|could not allocate) (data|block)/;

/** DuckDB's own message recommends a setting that is locked. */
export function tooDeep(message: string): TokenfanError | undefined {
  if (!message.startsWith('Max expression depth limit')) return undefined;
  return usageError('TOO_LARGE', 'An expression is nested or chained too deeply. Compute its parts in subqueries.');
}

/** Sorts a DuckDB failure by what the user can do about it. */
export function fromDuckDBError(cause: unknown): TokenfanError {
  if (cause instanceof TokenfanError) return cause;
  // The quoted line is of SQL that we generated, which would only puzzle.
  const text = messageOf(cause).replace(/\s*\nLINE \d+:[\s\S]*$/, '');
  const [, category = '', detail = text] = /([A-Z][A-Za-z ]+) Error: ([\s\S]*)/.exec(text) ?? [];
  if (category === 'Out of Memory' || OUT_OF_ROOM.test(detail)) {
    // A failure to fill a vector comes as JSON.
    const summary = /"exception_message":"([^"\\]*)/.exec(detail)?.[1] ?? detail.split('\n')[0];
    const remedy = 'Give tasks more memory (task.memoryMB) or disk (task.diskMB), or filter out the largest key.';
    return new TokenfanError('resource', 'TASK_TOO_LARGE', `A task ran out of room: ${summary}\n${remedy}`, { cause });
  }
  if (category === 'Permission') {
    return usageError('NOT_ALLOWED', 'SQL reads files only through read_csv, read_json and read_parquet.', { cause });
  }
  if (MISTAKES.includes(category)) return tooDeep(detail) ?? usageError('INVALID_QUERY', detail, { cause });
  if (BAD_VALUES.includes(category)) return dataError('BAD_VALUE', detail, { cause });
  return new TokenfanError('fatal', 'QUERY_FAILED', text, { cause });
}

import { LIMITS, pastLimit, USE_A_FILE } from '../../config/limits.js';
import { usageError } from '../../errors/error.js';
import { matches, tokensOf } from './tokenizer.js';

export function nulError(where: string): Error {
  return usageError('INVALID_QUERY', `${where} holds the character NUL, which SQL text cannot. Write 'a' || chr(0).`);
}

/** Adds up the texts of one query and its views, and refuses them before DuckDB spends its time and memory. */
export class QueryBudget {
  private length = 0;
  private words = 0;
  private selects = 0;

  spend(sql: string): void {
    this.length += sql.length;
    if (this.length > LIMITS.scriptLength)
      throw pastLimit(LIMITS.scriptLength, 'characters in a query and its views', USE_A_FILE);
    for (const token of tokensOf(sql)) {
      if (token.kind === 'symbol') continue;
      if (++this.words > LIMITS.words) throw pastLimit(LIMITS.words, 'words and values in a query', USE_A_FILE);
      if (matches(token, 'SELECT') && ++this.selects > LIMITS.selects)
        throw pastLimit(LIMITS.selects, 'SELECTs in a query', 'Write rows as VALUES, or read them from a file.');
      if (token.text.includes('\0')) throw nulError('The query');
    }
  }
}

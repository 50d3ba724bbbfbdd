import { usageError } from '../errors/error.js';
import { suggest } from '../errors/nearest.js';

// The compiler catches these mistakes only in TypeScript, and one that was passed over could overwrite data.

export function checkChoice(what: string, given: string | undefined, choices: readonly string[]): void {
  if (given !== undefined && !choices.includes(given))
    throw usageError('BAD_ARGUMENT', `${what} is one of ${choices.join(', ')}, and not "${given}".`);
}

export function checkOptions(call: string, given: object, known: readonly string[]): void {
  if (typeof given !== 'object' || given === null || Array.isArray(given))
    throw usageError('BAD_ARGUMENT', `${call} takes its options as an object, with any of: ${known.join(', ')}.`);
  const stray = Object.keys(given).find((name) => !known.includes(name));
  if (stray !== undefined)
    throw usageError('BAD_ARGUMENT', `${call} has no option "${stray}". ${suggest(stray, known)}`);
}

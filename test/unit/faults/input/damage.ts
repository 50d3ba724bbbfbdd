import fc from 'fast-check';
import { expect, vi } from 'vitest';
import { toErrorRecord } from '../../../../lib/errors/error.js';
import { casesOf } from '../../../support/long-form.js';

const AWKWARD = ['', '/*', '*/', '--', '$$', "E'", "'", '"', '\\', '\0', '\n', '\u00a0', '\x1b[2J', '\ud800', '😀'];
const OBJECT_KEYS = ['constructor', '__proto__', 'toString'];
const EXTREMES = ['-1', '1e999', '1e-99999999999', '9'.repeat(400), '('.repeat(200), '['.repeat(200), ' '.repeat(500)];

vi.setConfig({ testTimeout: casesOf(120_000, 3_600_000) });

export const runs = (quick: number) => ({ seed: 20_240_607, numRuns: casesOf(quick, 30 * quick) });

/** Valid texts with a few pieces replaced, which get further into a parser than noise would. */
export function damaged(texts: readonly string[], pool = texts): fc.Arbitrary<string> {
  const piecesOf = (text: string): string[] => text.match(/\w+|\W/gu) ?? [];
  const piece = fc.oneof(
    fc.constantFrom(...new Set(pool.flatMap(piecesOf))),
    fc.constantFrom(...AWKWARD, ...OBJECT_KEYS, ...EXTREMES),
    fc.string({ unit: 'binary', maxLength: 3 }),
  );
  return fc
    .tuple(fc.constantFrom(...texts.map(piecesOf)), fc.array(fc.tuple(fc.nat(), fc.nat(3), piece), { maxLength: 3 }))
    .map(([pieces, edits]) =>
      edits
        .reduce((all, [at, removed, added]) => all.toSpliced(at % (all.length + 1), removed, added), pieces)
        .join(''),
    );
}

/** Bad input may only ever be answered with an error that blames the input. */
export function blamesInput(error: unknown): undefined {
  const { kind, message } = toErrorRecord(error);
  expect(kind, error instanceof Error ? error.stack : message).toMatch(/^(usage|data)$/);
  expect(message).not.toMatch(/(?<!received )\bundefined\b|\[object /);
}

export function unlessRefused<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    return blamesInput(error);
  }
}

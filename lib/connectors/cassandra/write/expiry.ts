// Inside a step, a TTL counts from the step's start and so names one expiry time, however late it is read or sent.
// Cassandra counts from each request. These functions convert between the two, in whole seconds as it does.
import type { RawPage } from '../../../codec/to-vectors/page-appender.js';
import { endOfValues, viewOf } from '../../../values/cells/bytes.js';
import type { Prepared } from '../routing/router.js';

const INT_BYTES = 4;

export function secondsBetween(start: number, end: number): number {
  return Math.floor(end / 1000) - Math.floor(start / 1000);
}

/** These are the columns of a page that hold `ttl()`: an int, or a list of them for a column that has a cell per element. */
export type TtlColumns = ReadonlyMap<number, 'int' | 'list'>;

/** Adds to every TTL of a page, in place. */
export function lengthenTtls(page: RawPage, columns: TtlColumns, seconds: number): void {
  if (seconds === 0 || columns.size === 0) return;
  const cells = viewOf(page.bytes);
  // A list's elements follow its length and their count.
  const firstTtls = Int8Array.from({ length: page.columnCount }, (_, column) =>
    columns.has(column) ? (columns.get(column) === 'list' ? 2 * INT_BYTES : 0) : -1,
  );
  for (let row = 0, at = page.offset; row < page.rowCount; row++) {
    for (let column = 0; column < firstTtls.length; column++) {
      const length = cells.getInt32(at);
      if (length > 0) {
        const first = firstTtls[column] as number;
        if (first >= 0) lengthen(cells, at + first, at + INT_BYTES + length, seconds);
        at += length;
      }
      at += INT_BYTES;
    }
  }
}

function lengthen(cells: DataView, start: number, end: number, seconds: number): void {
  for (let item = start; item < end; item = endOfValues(cells, item)) {
    if (cells.getInt32(item) !== INT_BYTES) continue;
    cells.setInt32(item + INT_BYTES, Math.max(1, cells.getInt32(item + INT_BYTES) + seconds));
  }
}

/** Gives the index of a statement's `USING TTL ?`, or -1 if it has none. */
export function ttlMarkerOf({ cql, parameters }: Prepared): number {
  return /\bTTL \?/i.test(cql) ? parameters.findIndex(({ name }) => name === '[ttl]') : -1;
}

/** This is one statement in the body of a batch. */
export interface Entry {
  readonly row: number;
  readonly start: number;
  readonly values: number;
  readonly end: number;
  readonly ttlMarker: number;
  readonly rebuildsList: boolean;
}

/** Gives the place of an entry's TTL in the body, or -1 if what it writes never expires. */
export function placeOfTtl(body: DataView, values: number, ttlMarker: number): number {
  const at = endOfValues(body, values, ttlMarker);
  return ttlMarker >= 0 && body.getInt32(at) === INT_BYTES && body.getInt32(at + INT_BYTES) > 0 ? at + INT_BYTES : -1;
}

/** Gives a copy of these entries of the body, with `seconds` taken off each TTL. */
export function shortenTtls(body: Buffer, entries: readonly Entry[], seconds: number): { body: Buffer; rows: number } {
  const [copy, view] = [Buffer.allocUnsafe(body.length), viewOf(body)];
  let [length, rows, lastRow] = [0, 0, -1];
  for (const { row, start, values, end, ttlMarker } of entries) {
    const at = placeOfTtl(view, values, ttlMarker);
    body.copy(copy, length, start, end);
    // A write whose TTL is used up must still replace the old value, and with 0 it would live for ever.
    if (at >= 0) copy.writeInt32BE(Math.max(1, view.getInt32(at) - seconds), length + at - start);
    length += end - start;
    if (row !== lastRow) rows++;
    lastRow = row;
  }
  return { body: copy.subarray(0, length), rows };
}

import type { RawPage } from '../../../codec/to-vectors/page-appender.js';
import { cellsIn } from '../../../values/cells/bytes.js';

export type RawRow = (Buffer | null)[];

/** Cuts a page into cells, for samples and raw CQL. Scans go from bytes to vectors without this. */
export function rowsOf({ bytes, offset, rowCount, columnCount }: RawPage): RawRow[] {
  const cells = cellsIn(bytes.subarray(offset), rowCount * columnCount);
  return Array.from({ length: rowCount }, (_, row) => cells.slice(row * columnCount, (row + 1) * columnCount));
}

/** Makes the page that answers a `count(*)`. */
export function pageOfCount(rowsCounted: number): RawPage & { readonly rowsCounted: number } {
  const bytes = Buffer.alloc(12);
  bytes.writeInt32BE(8);
  bytes.writeBigInt64BE(BigInt(rowsCounted), 4);
  return { bytes, offset: 0, rowCount: 1, columnCount: 1, rowsCounted };
}

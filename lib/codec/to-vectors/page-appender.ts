import { type DuckDBAppender, type DuckDBConnection, DuckDBDataChunk } from '@duckdb/node-api';
import duckdb from '@duckdb/node-bindings';
import { fromDuckDBError } from '../../duckdb/errors.js';
import { toDuckDBType } from '../../duckdb/types.js';
import { internalError } from '../../errors/error.js';
import { viewOf } from '../../values/cells/bytes.js';
import { sqlTypeOfForm } from '../../values/types/type-mapping.js';
import { CHUNK_ROWS } from '../vector-layout.js';
import { columnBuilder } from './column-builder.js';
import type { PageColumn } from './page-column.js';
import { findCells } from './row-cells.js';
import type { VectorBuilder } from './vector-builder.js';

/** The rows of a result in protocol v4: from `offset`, each cell is an int32 length and then its bytes. */
export interface RawPage {
  readonly bytes: Uint8Array;
  readonly offset: number;
  readonly rowCount: number;
  readonly columnCount: number;
}

/** Our chunk and DuckDB's appender both buffer by rows, and rows can be huge: past this, both are emptied. */
const MAX_BUFFERED_BYTES = 16 * 2 ** 20;

function withOurErrors(action: () => void): void {
  try {
    action();
  } catch (error) {
    throw fromDuckDBError(error);
  }
}

/** Decodes pages of serialized cells straight into the vectors of a DuckDB table. */
export class PageAppender {
  private readonly targets: readonly { readonly index: number; readonly builder: VectorBuilder }[];
  private starts = new Int32Array(0);
  private rows = 0;
  private bufferedBytes = 0;
  private state: 'open' | 'failed' | 'closed' = 'open';

  private constructor(
    private readonly appender: DuckDBAppender,
    private readonly chunk: DuckDBDataChunk,
    columns: readonly PageColumn[],
    source: string,
  ) {
    this.targets = columns.map((column) => ({ index: column.index, builder: columnBuilder({ ...column, source }) }));
  }

  /** `table` must exist, with the `sqlTypeOfForm` of each column. `source` names the rows' origin in errors. */
  static async create(
    connection: DuckDBConnection,
    table: string,
    columns: readonly PageColumn[],
    source: string,
  ): Promise<PageAppender> {
    const types = columns.map(({ type, form, decimal }) => toDuckDBType(sqlTypeOfForm(type, form, decimal)));
    return new PageAppender(await connection.createAppender(table), DuckDBDataChunk.create(types), columns, source);
  }

  /** Keeps no reference to the page. After it throws, the table is incomplete and only `close` may be called. */
  append(page: RawPage): void {
    if (this.state !== 'open') throw internalError(`A page was added to an appender that has ${this.state}.`);
    if (page.rowCount > 0 && this.targets.some(({ index }) => index >= page.columnCount)) {
      throw internalError(`A page has only ${page.columnCount} columns.`);
    }
    this.state = 'failed';
    const cells = viewOf(page.bytes);
    let at = page.offset;
    for (let left = page.rowCount; left > 0; ) {
      const rows = Math.min(left, CHUNK_ROWS - this.rows);
      const end = this.addRows(cells, at, rows, page.columnCount);
      this.bufferedBytes += end - at;
      this.rows += rows;
      left -= rows;
      at = end;
      if (this.bufferedBytes >= MAX_BUFFERED_BYTES) this.flushAll();
      else if (this.rows === CHUNK_ROWS) this.flushChunk();
    }
    this.state = 'open';
  }

  /** Makes every row visible in the table. It is safe to call again, or after a failure. */
  close(): void {
    const { state } = this;
    if (state === 'closed') return;
    this.state = 'closed';
    try {
      if (state === 'open') this.flushAll();
    } finally {
      // Whatever is still buffered follows a failure, and writing it could raise a second error over the first.
      this.appender.clear();
      this.appender.closeSync();
    }
  }

  private addRows(view: DataView, start: number, rows: number, width: number): number {
    const count = rows * width;
    if (this.starts.length < count) this.starts = new Int32Array(count);
    const cells = { view, starts: this.starts, count, width };
    const end = findCells(cells, start);
    for (const { index, builder } of this.targets) builder.addColumn(cells, index);
    return end;
  }

  private flushChunk(): void {
    if (this.rows === 0) return;
    const { chunk } = this.chunk;
    duckdb.data_chunk_set_size(chunk, this.rows);
    for (const [index, { builder }] of this.targets.entries())
      builder.flush(duckdb.data_chunk_get_vector(chunk, index));
    withOurErrors(() => this.appender.appendDataChunk(this.chunk));
    this.chunk.reset();
    this.rows = 0;
  }

  private flushAll(): void {
    this.flushChunk();
    withOurErrors(() => this.appender.flushSync());
    this.bufferedBytes = 0;
  }
}

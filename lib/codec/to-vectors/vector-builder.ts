import duckdb from '@duckdb/node-bindings';
import { CHUNK_ROWS, maskSizeOf } from '../vector-layout.js';
import type { RowCells } from './row-cells.js';

/** Collects the rows of one DuckDB vector in JavaScript memory, and hands them over in a few native calls. */
export abstract class VectorBuilder {
  count = 0;
  protected data: DataView<ArrayBuffer>;
  private capacity = CHUNK_ROWS;
  private mask = new Uint8Array(maskSizeOf(CHUNK_ROWS)).fill(0xff);
  private hasNulls = false;

  constructor(protected readonly rowSize: number) {
    this.data = new DataView(new ArrayBuffer(rowSize * CHUNK_ROWS));
  }

  /** Adds a row from a serialized cell. A negative length is null. */
  abstract add(cells: DataView, start: number, length: number): void;

  /** Adds the cell at `index` of rows that fit the chunk. Numbers have a loop of their own, with no call in it. */
  addColumn({ view, starts, count, width }: RowCells, index: number): void {
    for (let cell = index; cell < count; cell += width) {
      const start = starts[cell] as number;
      this.add(view, start, view.getInt32(start - 4));
    }
  }

  addNull(): void {
    const row = this.count;
    this.nextRow();
    this.setNull(row);
  }

  /** Moves the rows into the vector, and starts again from none. */
  flush(vector: duckdb.Vector): void {
    const size = this.count * this.rowSize;
    if (size > 0) duckdb.copy_data_to_vector(vector, 0, this.data.buffer, 0, size);
    new Uint8Array(this.data.buffer, 0, size).fill(0);
    if (this.hasNulls) {
      duckdb.vector_ensure_validity_writable(vector);
      duckdb.copy_data_to_vector_validity(vector, 0, this.mask.buffer, 0, maskSizeOf(this.count));
      this.mask.fill(0xff);
    }
    this.count = 0;
    this.hasNulls = false;
  }

  protected setNull(row: number): void {
    this.mask[row >> 3] = (this.mask[row >> 3] as number) & ~(1 << (row & 7));
    this.hasNulls = true;
  }

  /** Adds a row of zeros and returns its place in `data`, which may have been replaced. */
  protected nextRow(): number {
    if (this.count === this.capacity) this.grow();
    return this.count++ * this.rowSize;
  }

  /** Only the elements of collections outgrow a chunk. */
  private grow(): void {
    this.capacity *= 2;
    const data = new Uint8Array(this.capacity * this.rowSize);
    data.set(new Uint8Array(this.data.buffer));
    this.data = new DataView(data.buffer);
    const mask = new Uint8Array(maskSizeOf(this.capacity)).fill(0xff);
    mask.set(this.mask);
    this.mask = mask;
  }
}

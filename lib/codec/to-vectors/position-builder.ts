import { ByteWriter } from '../../values/cells/byte-writer.js';
import { sameBytes } from '../../values/cells/bytes.js';
import { type KeyCells, type Partitioner, partitionerOf } from '../../values/tokens/partitioner.js';
import { type CellReader, VectorBuilder } from './vector-builder.js';

/** Keeps the place of one cell of a key, until the row's last such cell has come. */
class KeyPart implements CellReader {
  start = 0;
  length = 0;

  constructor(private readonly next?: CellReader) {}

  add(cells: DataView, start: number, length: number): void {
    this.start = start;
    this.length = Math.max(0, length);
    this.next?.add(cells, start, length);
  }
}

/** Builds a UBIGINT vector of ring positions. Cassandra could send tokens, but would hash the key again for each row. */
export class PositionBuilder extends VectorBuilder {
  /** These take the cells of the partition key, in any order. */
  readonly readers: readonly { readonly index: number; readonly reader: CellReader }[];
  private readonly parts: readonly KeyPart[];
  private readonly partitioner: Partitioner;
  private readonly position = new Int32Array(2);
  private readonly composite = new ByteWriter();
  private readonly previous = new ByteWriter();

  constructor({ partitioner, indexes }: KeyCells) {
    super(8);
    const last = Math.max(...indexes);
    const readers = indexes.map((index) => ({ index, reader: new KeyPart(index === last ? this : undefined) }));
    this.parts = readers.map(({ reader }) => reader);
    this.readers = readers.length > 1 ? readers : [{ index: last, reader: this }];
    this.partitioner = partitionerOf(partitioner);
  }

  add(cells: DataView, start: number, length: number): void {
    const { composite, parts } = this;
    if (parts.length === 1) {
      this.addKey(cells, start, Math.max(0, length));
      return;
    }
    composite.length = 0;
    for (const part of parts) {
      composite.int16(part.length);
      composite.copy(cells, part.start, part.length);
      composite.int8(0);
    }
    this.addKey(composite.view, 0, composite.length);
  }

  private addKey(view: DataView, start: number, length: number): void {
    const { previous, position } = this;
    // The rows of a partition come together, and comparing keys costs less than hashing them. The empty key is at 0.
    if (length !== previous.length || !sameBytes(view, start, previous.view, 0, length)) {
      this.partitioner.writePosition(view, start, start + length, position, 0);
      previous.length = 0;
      previous.copy(view, start, length);
    }
    const at = this.nextRow();
    this.data.setInt32(at, position[0] as number, true);
    this.data.setInt32(at + 4, position[1] as number, true);
  }
}

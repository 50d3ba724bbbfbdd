import { ByteWriter } from '../../values/cells/byte-writer.js';
import { sameBytes } from '../../values/cells/bytes.js';
import { type KeyCells, type Partitioner, partitionerOf } from '../../values/tokens/partitioner.js';
import type { RowCells } from './row-cells.js';
import { VectorBuilder } from './vector-builder.js';

/** Builds a UBIGINT vector of ring positions. Cassandra could send tokens, but would hash the key again for each row. */
export class PositionBuilder extends VectorBuilder {
  private readonly partitioner: Partitioner;
  private readonly position = new Int32Array(2);
  private readonly composite = new ByteWriter();
  private readonly previous = new ByteWriter();

  constructor(private readonly key: KeyCells) {
    super(8);
    this.partitioner = partitionerOf(key.partitioner);
  }

  /** Takes a whole serialized key. */
  add(cells: DataView, start: number, length: number): void {
    const { previous, position } = this;
    // The rows of a partition come together, and comparing keys costs less than hashing them. The empty key is at 0.
    if (length !== previous.length || !sameBytes(cells, start, previous.view, 0, length)) {
      this.partitioner.writePosition(cells, start, start + length, position, 0);
      previous.length = 0;
      previous.copy(cells, start, length);
    }
    const at = this.nextRow();
    this.data.setInt32(at, position[0] as number, true);
    this.data.setInt32(at + 4, position[1] as number, true);
  }

  override addColumn({ view, starts, count, width }: RowCells, index: number): void {
    const { composite, key } = this;
    for (let row = 0; row < count; row += width) {
      if (key.indexes.length === 1) {
        const start = starts[row + index] as number;
        this.add(view, start, view.getInt32(start - 4));
        continue;
      }
      composite.length = 0;
      for (const part of key.indexes) {
        const start = starts[row + part] as number;
        const length = view.getInt32(start - 4);
        composite.int16(length);
        composite.copy(view, start, length);
        composite.int8(0);
      }
      this.add(composite.view, 0, composite.length);
    }
  }
}

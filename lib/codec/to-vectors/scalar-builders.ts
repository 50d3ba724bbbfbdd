import { TWO_TO_32 } from '../../values/cells/byte-writer.js';
import { decodeVarint, readSmallVarint, sliceOf } from '../../values/cells/bytes.js';
import { EPOCH_DAY } from '../../values/cells/cell-layout.js';
import { decodeDecimal, decodeDuration } from '../../values/cells/decode.js';
import { EXACT_POWERS_OF_TEN, tenTo } from '../../values/decimal.js';
import { LocalDate, LocalTime, NANOS_PER_DAY, NANOS_PER_MILLI, Timestamp } from '../../values/temporal.js';
import {
  decimalSize,
  INFINITE_DAYS,
  INFINITE_TICKS,
  SIGN_BIT,
  writeBigInteger,
  writeSafeInteger,
} from '../vector-layout.js';
import { beyondSql, decimalTooWide, type SourceColumn } from './page-column.js';
import type { RowCells } from './row-cells.js';
import { VectorBuilder } from './vector-builder.js';

// Each class has its own `add`, with no shared step that calls back into it: one virtual call a cell is the budget.
// In all of them a cell of zero bytes is null.

/** A number of 1 or 2 bytes. */
export class NarrowBuilder extends VectorBuilder {
  add(cells: DataView, start: number, length: number): void {
    if (length <= 0) {
      this.addNull();
      return;
    }
    const at = this.nextRow();
    if (this.rowSize === 1) this.data.setInt8(at, cells.getInt8(start));
    else this.data.setInt16(at, cells.getInt16(start), true);
  }
}

/** A number of 4 or 8 bytes, which only changes its byte order. */
export class WordBuilder extends VectorBuilder {
  add(cells: DataView, start: number, length: number): void {
    if (length <= 0) {
      this.addNull();
      return;
    }
    const at = this.nextRow();
    this.data.setInt32(at, cells.getInt32(start + this.rowSize - 4), true);
    if (this.rowSize === 8) this.data.setInt32(at + 4, cells.getInt32(start), true);
  }

  override addColumn({ view, starts, count, width }: RowCells, index: number): void {
    const { data, rowSize } = this;
    let row = this.count;
    for (let cell = index; cell < count; cell += width, row++) {
      const start = starts[cell] as number;
      if (view.getInt32(start - 4) <= 0) this.setNull(row);
      else {
        data.setInt32(row * rowSize, view.getInt32(start + rowSize - 4), true);
        if (rowSize === 8) data.setInt32(row * 8 + 4, view.getInt32(start), true);
      }
    }
    this.count = row;
  }
}

export class BooleanBuilder extends VectorBuilder {
  add(cells: DataView, start: number, length: number): void {
    if (length <= 0) {
      this.addNull();
      return;
    }
    const at = this.nextRow();
    this.data.setInt8(at, cells.getInt8(start) === 0 ? 0 : 1);
  }
}

export class UuidBuilder extends VectorBuilder {
  add(cells: DataView, start: number, length: number): void {
    if (length <= 0) {
      this.addNull();
      return;
    }
    const at = this.nextRow();
    for (let word = 0; word < 12; word += 4) this.data.setInt32(at + word, cells.getInt32(start + 12 - word), true);
    this.data.setInt32(at + 12, cells.getInt32(start) ^ SIGN_BIT, true);
  }
}

/** The base for types that have values which SQL cannot hold. */
abstract class CheckedBuilder extends VectorBuilder {
  constructor(
    rowSize: number,
    protected readonly column: SourceColumn,
  ) {
    super(rowSize);
  }
}

export class DateBuilder extends CheckedBuilder {
  add(cells: DataView, start: number, length: number): void {
    if (length <= 0) {
      this.addNull();
      return;
    }
    const days = cells.getUint32(start) - EPOCH_DAY;
    if (Math.abs(days) >= INFINITE_DAYS) throw beyondSql(this.column, new LocalDate(days), 'is beyond any SQL date');
    const at = this.nextRow();
    this.data.setInt32(at, days, true);
  }
}

export class TimeBuilder extends CheckedBuilder {
  add(cells: DataView, start: number, length: number): void {
    if (length <= 0) {
      this.addNull();
      return;
    }
    const nanos = cells.getUint32(start) * TWO_TO_32 + cells.getUint32(start + 4);
    if (nanos >= NANOS_PER_DAY) {
      throw beyondSql(this.column, new LocalTime(cells.getBigInt64(start)), 'is not a time of day');
    }
    const at = this.nextRow();
    writeSafeInteger(this.data, at, 8, nanos);
  }
}

const FIRST_MILLIS = -9_223_372_022_400_000n;
const LAST_MILLIS = INFINITE_TICKS / 1000n;

export class TimestampBuilder extends CheckedBuilder {
  add(cells: DataView, start: number, length: number): void {
    if (length <= 0) {
      this.addNull();
      return;
    }
    const at = this.nextRow();
    const high = cells.getInt32(start);
    if (Math.abs(high) < 2 ** 20) {
      const lowMicros = cells.getUint32(start + 4) * 1000;
      this.data.setInt32(at, lowMicros, true);
      this.data.setInt32(at + 4, high * 1000 + Math.floor(lowMicros / TWO_TO_32), true);
    } else {
      this.data.setBigInt64(at, this.distantMicros(cells.getBigInt64(start)), true);
    }
  }

  private distantMicros(millis: bigint): bigint {
    if (millis >= FIRST_MILLIS && millis <= LAST_MILLIS) return millis * 1000n;
    const nanos = millis * NANOS_PER_MILLI;
    if (nanos === Timestamp.INFINITY.nanos) return INFINITE_TICKS;
    if (nanos === Timestamp.NEGATIVE_INFINITY.nanos) return -INFINITE_TICKS;
    throw beyondSql(this.column, new Timestamp(nanos), 'is beyond any SQL timestamp');
  }
}

export class DurationBuilder extends CheckedBuilder {
  add(cells: DataView, start: number, length: number): void {
    if (length <= 0) {
      this.addNull();
      return;
    }
    const duration = decodeDuration(cells, start);
    if (duration.nanos % 1000n !== 0n) throw beyondSql(this.column, duration, "is finer than SQL's microseconds");
    const at = this.nextRow();
    this.data.setInt32(at, duration.months, true);
    this.data.setInt32(at + 4, duration.days, true);
    this.data.setBigInt64(at + 8, duration.nanos / 1000n, true);
  }
}

const SMALL_VARINT_BYTES = 6;

export class VarintBuilder extends CheckedBuilder {
  add(cells: DataView, start: number, length: number): void {
    if (length <= 0) {
      this.addNull();
      return;
    }
    const at = this.nextRow();
    if (length <= SMALL_VARINT_BYTES) {
      writeSafeInteger(this.data, at, 16, readSmallVarint(cells, start, length));
      return;
    }
    const value = decodeVarint(sliceOf(cells, start, length));
    if (BigInt.asIntN(128, value) !== value) throw beyondSql(this.column, value, 'does not fit HUGEINT');
    writeBigInteger(this.data, at, 16, value);
  }
}

export class DecimalBuilder extends CheckedBuilder {
  /** Below this, an unscaled value both fits the width and is exact as a number. */
  private readonly smallLimit: number;

  constructor(column: SourceColumn) {
    super(decimalSize(column.decimal.width), column);
    this.smallLimit = Math.min(Number(tenTo(column.decimal.width)), Number.MAX_SAFE_INTEGER);
  }

  add(cells: DataView, start: number, length: number): void {
    if (length <= 0) {
      this.addNull();
      return;
    }
    const at = this.nextRow();
    const { width, scale } = this.column.decimal;
    const factor = EXACT_POWERS_OF_TEN[scale - cells.getInt32(start)];
    if (factor !== undefined && length > 4 && length <= 4 + SMALL_VARINT_BYTES) {
      const unscaled = readSmallVarint(cells, start + 4, length - 4) * factor;
      if (Math.abs(unscaled) < this.smallLimit) {
        writeSafeInteger(this.data, at, this.rowSize, unscaled);
        return;
      }
    }
    const given = decodeDecimal(cells, start, length);
    const value = given.normalize();
    const isTooWide = value.scale > scale || value.integerDigits > width - scale;
    if (isTooWide) throw decimalTooWide(this.column, given);
    writeBigInteger(this.data, at, this.rowSize, value.unscaled * tenTo(scale - value.scale));
  }
}

import { forEachConcurrently } from '../../async/concurrently.js';
import { shareStart, type UnitRange } from '../../plan/stages/stage.js';
import { type PositionRange, RING_SIZE } from '../../values/tokens/partitioner.js';
import type { Pages } from '../connector-io.js';
import { Allowance } from '../pacing/throttle.js';
import type { SliceBudget } from '../task-context.js';
import { InOrder } from './in-order.js';
import { rowBytesOf, type TableLoader } from './table-loader.js';

/** A stretch of the ring should hold about this much: enough for many full pages, and little beside a slice. */
const STRIDE_ROWS = 100_000;
/** A slice overshoots its budget by the strides in flight, so those are a small part of it. */
const WAVES_PER_SLICE = 4;
const MOST_STRIDES_PER_SLICE = 16;
/** A slice cannot end within a stride, so under a limit a stride must still be short. */
const THROTTLED_STRIDE_SECONDS = 0.25;
const MOST_STRIDE_GROWTH = 4n;

interface Piece {
  readonly loader: TableLoader;
  readonly read: () => Pages;
  readonly stride: Stride;
}

interface Stride {
  readonly width: bigint;
  piecesLeft: number;
  rows: number;
}

export const least = (a: bigint, b: bigint): bigint => (a < b ? a : b);
const most = (a: bigint, b: bigint): bigint => (a > b ? a : b);

/**
 * Reads the tables that a stage scans, side by side, in strides along the ring. A slice ends where a stride does, which
 * is the same place for every table, so a partition and all that joins it are always in one slice.
 */
export class RingScan {
  private width: bigint | undefined;
  private reached = 0;
  private readonly order = new InOrder();

  constructor(
    private readonly loaders: readonly TableLoader[],
    private readonly units: number,
  ) {}

  /** Reads from the start of the range until the budget is spent, and gives the unit that it got to. */
  async read(range: UnitRange, budget: SliceBudget, inRingOrder = false): Promise<number> {
    const { loaders } = this;
    const order = inRingOrder ? this.order : undefined;
    const hasLimit = loaders.every(({ input: { access } }) => access.kind === 'ranges' && access.limit !== undefined);
    const atOnce = Math.min(...loaders.map(({ reader }) => reader.concurrency));
    const rowsPerStride = this.rowsPerStride(budget.bytes / Math.min(MOST_STRIDES_PER_SLICE, WAVES_PER_SLICE * atOnce));
    await forEachConcurrently(
      this.piecesWithin(range, budget, rowsPerStride),
      hasLimit ? 1 : atOnce,
      async ({ loader, read, stride }) => {
        if (loader.hasEnough) return;
        const rows = await loader.append(order?.pagesOf(read()) ?? read());
        stride.rows += rows;
        if (--stride.piecesLeft === 0) this.learnFrom(stride, rowsPerStride);
      },
    );
    return this.reached;
  }

  /** Pieces are made as they are asked for, so that each stride profits from what those before it found. */
  private *piecesWithin(range: UnitRange, budget: SliceBudget, rowsPerStride: number): Generator<Piece> {
    const positionOf = (unit: number): bigint => shareStart(unit, this.units, RING_SIZE);
    const isSpent = (): boolean =>
      Date.now() >= budget.until || this.loaders.reduce((total, { bytes }) => total + bytes, 0) >= budget.bytes;
    this.reached = range.from;
    do {
      const start = positionOf(this.reached);
      const units = Number((this.strideWidth(rowsPerStride) * BigInt(this.units)) / RING_SIZE);
      this.reached = Math.min(range.to, this.reached + Math.max(1, units));
      yield* this.piecesOf({ start, end: positionOf(this.reached) });
    } while (this.reached < range.to && !isSpent());
  }

  private rowsPerStride(bytes: number): number {
    const fitting = this.loaders.flatMap(({ input, reader: { allowance = new Allowance() } }) => [
      bytes / rowBytesOf(input),
      allowance.rowsPerSecond(rowBytesOf(input)) * THROTTLED_STRIDE_SECONDS,
    ]);
    return Math.max(1, Math.floor(Math.min(STRIDE_ROWS, ...fitting)));
  }

  private strideWidth(rowsPerStride: number): bigint {
    const rows = this.loaders.reduce((total, { input }) => total + input.size.rows, 1);
    this.width ??= most(1n, (RING_SIZE * BigInt(rowsPerStride)) / BigInt(Math.ceil(rows)));
    return this.width;
  }

  /** One huge partition makes a stride look dense, so the width changes by steps. */
  private learnFrom({ width, rows }: Stride, rowsPerStride: number): void {
    const current = this.strideWidth(rowsPerStride);
    const fitting = rows === 0 ? width * MOST_STRIDE_GROWTH : (width * BigInt(rowsPerStride)) / BigInt(rows);
    if (rows > rowsPerStride || fitting > current)
      this.width = most(most(1n, current / MOST_STRIDE_GROWTH), least(fitting, current * MOST_STRIDE_GROWTH));
  }

  private piecesOf(range: PositionRange): Piece[] {
    const stride: Stride = { width: range.end - range.start, piecesLeft: 0, rows: 0 };
    const pieces = this.loaders.flatMap((loader) => {
      const { access } = loader.input;
      const { start = '0', end = `${RING_SIZE}` } = (access.kind === 'ranges' && access.bounds) || {};
      const bounded = { start: most(range.start, BigInt(start)), end: least(range.end, BigInt(end)) };
      return bounded.start < bounded.end
        ? loader.reader.readsOf(bounded).map((read) => ({ loader, read, stride }))
        : [];
    });
    stride.piecesLeft = pieces.length;
    if (pieces.length === 0) this.width = stride.width * MOST_STRIDE_GROWTH;
    return pieces;
  }
}

import { randomUUID } from 'node:crypto';
import { dirname, join } from 'node:path';
import { resolveSettings } from '../../../config/settings.js';
import type { TableInput } from '../../../plan/stages/stage.js';
import type { TableStatistics } from '../../../sql/catalog.js';
import { withScratch } from '../../../system/scratch.js';
import type { Pages, RingReader } from '../../../task/connector-io.js';
import type { Ports } from '../../../task/ports.js';
import type { TaskContext } from '../../../task/task-context.js';
import {
  MAX_KEY_BYTES,
  type PositionRange,
  partitionerOf,
  positionOfKey,
  serializeKey,
} from '../../../values/tokens/partitioner.js';
import { containsKind } from '../../../values/types/cql-type.js';
import { rowsOf } from '../../cassandra/read/page-rows.js';
import { decimalDigitsIn } from '../../cassandra/sampling/sample-decimals.js';
import type { Places } from '../../files/places/place.js';
import type { BackupTable, LogicalTable } from '../backup-table.js';
import { PartFiles } from './part-files.js';
import { PartScan } from './part-scan.js';

/** The task's own DuckDB is busy taking the rows, so a second one reads them. Only a huge row needs more than this. */
const READING_MEMORY_MB = 384;
const READING_SHARE = 1 / 4;

/** Reads stretches of the ring, or keys, from the parts of one table. */
export class PartReader implements RingReader {
  readonly concurrency: number;
  private readonly scan: PartScan;
  private previous: Promise<void> = Promise.resolve();

  constructor(
    private readonly input: TableInput<BackupTable>,
    places: Places,
    private readonly task: TaskContext,
  ) {
    const { handle: table, columns: selections, address } = input;
    // It reads one range at a time, which makes for long ones. But a live table beside it must not be held to that.
    const isAlone = task.stage.inputs.filter(({ kind }) => kind === 'table').length === 1;
    this.concurrency = isAlone ? 1 : resolveSettings(task.conf, address).get('input.concurrentRanges');
    const now = table.asOf ?? Math.floor(Date.parse(task.clock.now) / 1000);
    // A part may outlast a slice, whose own folder is emptied.
    const scratch = dirname(task.directory);
    const taskMB = resolveSettings(task.conf).get('task.memoryMB') ?? task.ports.limits.memoryMB;
    const memoryMB = Math.max(READING_MEMORY_MB, taskMB * READING_SHARE);
    const engine = { memoryMB, directory: dirname(scratch), signal: task.signal };
    this.scan = new PartScan({ table, selections, now, engine }, new PartFiles(places, join(scratch, randomUUID())));
  }

  readsOf(range: PositionRange): (() => Pages)[] {
    return [() => this.read(range)];
  }

  async *readKey(values: readonly Uint8Array[], partitionKeyLength: number): Pages {
    const parts = values.slice(0, partitionKeyLength);
    if (parts.some(({ length }) => length > MAX_KEY_BYTES)) return;
    const key = serializeKey(parts);
    const start = positionOfKey(partitionerOf(this.input.handle.partitioner), key);
    yield* this.read({ start, end: start + 1n }, key);
  }

  private async *read(range: PositionRange, key?: Uint8Array): Pages {
    const { previous } = this;
    let release = (): void => {};
    this.previous = new Promise((resolve) => {
      release = resolve;
    });
    try {
      await previous;
      for await (const page of this.scan.pagesOf(range, key)) {
        this.task.signal.throwIfAborted();
        yield page;
      }
    } finally {
      release();
    }
  }
}

/** The manifest knows the size. The digits of decimals come from the start of the first part. */
export async function statisticsOfParts(
  places: Places,
  table: BackupTable,
  { size, parts: [part] }: LogicalTable,
  { limits }: Ports,
): Promise<TableStatistics> {
  const columns = table.schema.columns.filter(({ type }) => containsKind(type, 'decimal'));
  if (!part || columns.length === 0) return { size, decimals: {} };
  return withScratch(limits.scratchDirectory, async (directory) => {
    const selections = columns.map(({ name }) => ({ name, selector: 'cell' as const }));
    const engine = { memoryMB: READING_MEMORY_MB, directory: dirname(directory) };
    const scan = new PartScan({ table, selections, now: 0, engine }, new PartFiles(places, directory));
    for await (const page of scan.pagesOf({ start: BigInt(part.first), end: BigInt(part.last) + 1n }))
      return { size, decimals: decimalDigitsIn(columns, rowsOf(page)) };
    return { size, decimals: {} };
  });
}

import type { Conf } from '../../config/conf.js';
import { LIMITS } from '../../config/limits.js';
import type { EncoderSpec } from '../../values/sql-functions/encoder-spec.js';
import type { KeyCells } from '../../values/tokens/partitioner.js';
import type { PartitionerName, SizeEstimate } from '../../values/types/table-schema.js';
import type { ClusterSighting, ItemSet, RingBounds, ScanColumn } from '../tree/nodes.js';
import type { Tiles } from '../tree/query.js';

/** Names a table without its schema. */
export interface TableAddress {
  readonly cluster: string;
  readonly keyspace: string;
  readonly table: string;
  readonly id: string;
  readonly options: Conf;
  readonly partitioner: PartitionerName;
  readonly sighting?: ClusterSighting;
}

export type TableAccess =
  | {
      readonly kind: 'ranges';
      readonly bounds?: RingBounds;
      /** Stop at this many rows. */
      readonly limit?: number;
      /** The plan assumed a small table. Past this many bytes it is made again. */
      readonly assumedUnder?: number;
    }
  /** Every combination of one value per partition key column, in hexadecimal. No lists make one request with no key. */
  | { readonly kind: 'keys'; readonly lists: readonly (readonly string[])[]; readonly limit?: number }
  | ({ readonly kind: 'lookup'; readonly partitionKeyLength: number } & KeyQuery);

/** The keys of a look-up: a query over inputs that come earlier, and how to serialize its rows. */
export interface KeyQuery {
  readonly sql: string;
  readonly encoder: EncoderSpec;
}

/** What keeps an input's rows together, so that a task that runs out of room can name the value to blame. */
export interface InputKey {
  readonly label: string;
  /** The key's expressions, over the input's own columns. */
  readonly sql: readonly string[];
}

export interface TableInput<Handle = unknown> {
  readonly kind: 'table';
  readonly connector: string;
  readonly handle: Handle;
  readonly name: string;
  readonly address: TableAddress;
  readonly size: SizeEstimate;
  readonly columns: readonly (ScanColumn & { readonly index: number; readonly key?: KeyCells })[];
  readonly access: TableAccess;
  /** Its rows go to a sink that keeps them, where a stale one would last. */
  readonly feedsWrite: boolean;
  /** As its source has it. */
  readonly refusesEmpty?: boolean;
  readonly key?: InputKey;
}

export interface ItemInput<Items extends ItemSet = ItemSet> {
  readonly kind: 'items';
  readonly connector: string;
  readonly name: string;
  readonly scan: Items;
  readonly columns: readonly string[];
}

/** A task fetches up to this much of its shuffles at a time, for several slices, with one request to each object. */
export const FETCH_BYTES = 512 * 2 ** 20;

export interface ShuffleInput {
  readonly kind: 'shuffle';
  readonly name: string;
  readonly stage: number;
  readonly tasks: number;
  readonly buckets: number;
  readonly whole: boolean;
  /** How the producing stage's tasks divide the buckets, if it was a merge. */
  readonly tiles?: Tiles;
  /** This stage is a merge, and these tiles are its units: the runs of one group of producing tasks after another. */
  readonly merging?: Tiles;
  readonly key?: InputKey;
}

/** A query over earlier inputs whose rows are held for the slice. */
interface QueryInput {
  readonly kind: 'query';
  readonly name: string;
  readonly sql: string;
}

export type StageInput = TableInput | ItemInput | ShuffleInput | QueryInput;

/** The columns of a stage's SQL that say where a row goes, beside those that go there. */
export const BUCKET_COLUMN = 'bucket';
export const SAMPLE_COLUMN = 'sample';

interface ExchangeOutput {
  readonly kind: 'exchange';
  readonly purpose: 'shuffle' | 'broadcast' | 'gather' | 'write';
  readonly buckets: number;
  /** How many neighbouring buckets share a file. The default is 1. */
  readonly bucketsPerFile?: number;
  /** How many keys each task samples from the sample column. */
  readonly sampleSize?: number;
}

/** The rows go to a connector's sink. */
export interface SinkOutput<Handle = unknown> {
  readonly kind: 'sink';
  readonly connector: string;
  readonly handle: Handle;
  /**
   * A `result` stays in the store for the user, and a `draft` for a later stage of the sink. The other two change
   * something outside the store: a `repeatable` slice may be done again, and a slice that is done `once` may not.
   */
  readonly effect: 'result' | 'draft' | 'repeatable' | 'once';
  /** What EXPLAIN shows: where the rows go, or the statements that write them. */
  readonly note?: string;
  readonly statements?: readonly string[];
  /** The table that it changes, and the columns by which messages name its rows. */
  readonly table?: { readonly label: string; readonly key: readonly string[] };
}

/** The stage has an item source look through its pieces, before any is read. */
export interface SurveyOutput<Items extends ItemSet = ItemSet> {
  readonly kind: 'survey';
  readonly connector: string;
  /** The name that all scans of this source share. */
  readonly name: string;
  readonly scan: Items;
}

export type StageOutput = ExchangeOutput | SinkOutput | SurveyOutput;

/**
 * Work that needs no exchange, cut into tasks. Its extent is counted in `units`: equal shares of the ring, buckets,
 * pieces of an item set or keys. Every input maps the same run of units to its own matching share, which is what keeps
 * co-partitioned inputs side by side.
 */
export interface Stage {
  readonly id: number;
  readonly units: number;
  /** The units that can hold any rows. */
  readonly span: UnitRange;
  readonly tasks: number;
  readonly inputs: readonly StageInput[];
  readonly encoders: readonly EncoderSpec[];
  readonly sql: string;
  /** The SQL only picks these columns of its one scan, so a sink may take the scan's pages instead. */
  readonly picks?: readonly string[];
  readonly output: StageOutput;
  /** A task has done enough once it has put out this many rows. */
  readonly enough?: number;
}

/** The units from `from` up to, but not including, `to`. */
export interface UnitRange {
  readonly from: number;
  readonly to: number;
}

/** Where the `index`th of `count` equal shares of `total` starts. Shares neither overlap nor leave gaps. */
export function shareStart(index: number | bigint, count: number, total: number | bigint): bigint {
  return (BigInt(index) * BigInt(total)) / BigInt(count);
}

/** The items, out of `total`, that belong to a run of units. */
export function shareOf({ from, to }: UnitRange, units: number, total: number): UnitRange {
  return { from: Number(shareStart(from, units, total)), to: Number(shareStart(to, units, total)) };
}

export function unitsOfTask({ span, tasks }: Stage, index: number): UnitRange {
  const { from, to } = shareOf({ from: index, to: index + 1 }, tasks, span.to - span.from);
  return { from: span.from + from, to: span.from + to };
}

/** A stage that runs no SQL, and only moves or looks at bytes. */
export function stageWithoutSql(id: number, units: number, tasks: number, output: StageOutput): Stage {
  const count = Math.max(1, Math.min(Math.ceil(tasks), units, LIMITS.tasks));
  return { id, units, span: { from: 0, to: units }, tasks: count, inputs: [], encoders: [], sql: '', output };
}

export function effectOf({ output }: Pick<Stage, 'output'>): SinkOutput['effect'] | undefined {
  return output.kind === 'sink' ? output.effect : undefined;
}

/** Such a stage runs under a write lease, and never in a dry run. */
export function hasSideEffects(stage: Pick<Stage, 'output'>): boolean {
  return effectOf(stage) === 'repeatable' || effectOf(stage) === 'once';
}

export function outputNameOf({ output }: Stage): ExchangeOutput['purpose'] | 'result' {
  switch (output.kind) {
    case 'exchange':
      return output.purpose;
    case 'survey':
      return 'gather';
    case 'sink':
      return output.effect === 'result' ? 'result' : 'write';
  }
}

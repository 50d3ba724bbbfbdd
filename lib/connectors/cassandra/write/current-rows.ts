import { forEachConcurrently } from '../../../async/concurrently.js';
import type { Settings } from '../../../config/settings.js';
import { required } from '../../../errors/error.js';
import type { AdaptiveWindow } from '../../../task/pacing/adaptive-window.js';
import { type ReadLimiters, readLimiters } from '../../../task/pacing/rate-limiter.js';
import { type Allowance, Throttle } from '../../../task/pacing/throttle.js';
import type { Warnings } from '../../../task/warnings.js';
import { cellsIn } from '../../../values/cells/bytes.js';
import { identityOfCell } from '../../../values/cells/canonical-cell.js';
import { listOf } from '../../../values/cells/cell-layout.js';
import { partitionerOf, serializeKey } from '../../../values/tokens/partitioner.js';
import { quoteName } from '../../../values/types/cql-type.js';
import { quoteTable } from '../../../values/types/table-schema.js';
import type { Cluster } from '../cluster.js';
import { hasOneSpelling } from '../pushdown/cql-request.js';
import { rowsOf } from '../read/page-rows.js';
import { type PageRequest, readPages } from '../read/pages.js';
import type { Guard } from './guard-spec.js';
import type { Cell } from './guarded-rows.js';

/** Each read may be answered with a page of some megabytes. */
const MOST_READS_IN_FLIGHT = 32;
/** A guardrail may allow no more partitions than this in one query. */
const MOST_PARTITIONS_PER_READ = 10;

/** Rows can be deleted without reading their slice, so that is soon given up. */
const SLICE_RETRIES = 2;

/** The first row of a batch waits for the last to be read, so batches stay small. */
export const MOST_KEYS = 100;

export interface ReadPlan {
  readonly keyspace: string;
  readonly table: string;
  readonly settings: Settings;
  readonly throttle?: Throttle;
  readonly warnings?: Warnings;
}

interface Slice {
  readonly where: string;
  /** These start with the partition key. */
  readonly values: readonly Buffer[];
  readonly pageRows: number;
}

/** This is one of a guard's cells as it is now. */
export interface CurrentCell {
  readonly bytes: Cell;
  /** A collection has one for each element. There are none if the cell is null, or the cluster does not tell. */
  readonly writeTimes: readonly bigint[];
}

/** These are keys that differ only in their last value, and are read with one IN. */
interface Lookup {
  readonly prefix: readonly Buffer[];
  /** Its one value is sent as it is. In a list, Cassandra would take an empty one for null, or find another partition. */
  readonly isAlone: boolean;
  /** This maps the identity of each last value to its bytes, and to the places of the keys that have it. */
  readonly wanted: Map<string, { readonly value: Buffer; readonly places: number[] }>;
}

function timesIn(cell: Cell | undefined, kind: 'one' | 'many' | undefined): bigint[] {
  if (!cell || !kind) return [];
  // A list's elements follow their count.
  const times = kind === 'one' ? [cell] : cellsIn(cell.subarray(4));
  return times.flatMap((time) => (time?.length ? time.readBigInt64BE() : []));
}

/** Reads a guard's cells by key, in few requests, and within the job's limits on reading. */
export class CurrentRows {
  readonly allowance: Allowance;
  private readonly limiters: ReadLimiters;
  private readonly window: AdaptiveWindow;
  private readonly cql: Readonly<Record<'rows' | 'row' | 'partition', string>>;
  private unpaidRows = 0;
  private unpaidBytes = 0;

  constructor(
    private readonly cluster: Cluster,
    private readonly plan: ReadPlan,
    private readonly guard: Guard,
  ) {
    const { settings, throttle = new Throttle() } = plan;
    this.allowance = throttle.allowanceOf('read', settings);
    this.limiters = readLimiters(settings, 'keys');
    const widest = Math.min(MOST_READS_IN_FLIGHT, settings.get('concurrent.reads'));
    this.window = throttle.windowOf('recheck', widest, settings);
    this.cql = {
      rows: this.selectBy(guard.key.length, 'IN'),
      row: this.selectBy(guard.key.length),
      partition: this.selectBy(guard.partitionKeyLength),
    };
  }

  /** Gives each key's cells, or undefined if the row is gone. */
  async read(keys: readonly (readonly Cell[])[], signal: AbortSignal): Promise<(CurrentCell[] | undefined)[]> {
    const lookups = this.lookupsOf(keys);
    await this.pay(keys.length, lookups.length, signal);
    const found = new Array<CurrentCell[] | undefined>(keys.length);
    await forEachConcurrently(lookups, lookups.length, (lookup) => this.fetch(lookup, found, signal));
    return found;
  }

  /** All waiting comes before a read, so that none falls between reading a row and writing it. */
  async pay(rows: number, requests: number, signal: AbortSignal): Promise<void> {
    const { unpaidRows, unpaidBytes } = this;
    this.unpaidRows = this.unpaidBytes = 0;
    await Promise.all([
      this.allowance.isLimited && this.allowance.take(rows + unpaidRows, unpaidBytes, signal),
      this.limiters.requests?.take(requests, signal),
      this.limiters.bytes?.take(unpaidBytes, signal),
    ]);
  }

  /** Has the next read wait for rows that were not paid for. */
  owe(rows: number): void {
    this.unpaidRows += rows;
  }

  /** Gives the rows of a slice of one partition, in the order in which they are stored. The caller pays. */
  async *readSlice(
    { where, values, pageRows }: Slice,
    signal: AbortSignal,
  ): AsyncGenerator<{ key: Cell[]; cells: CurrentCell[] }> {
    const { key, partitionKeyLength } = this.guard;
    const clustering = key.slice(partitionKeyLength).map(({ name }) => quoteName(name));
    const cql = `SELECT ${[...clustering, ...this.selectors(false)].join(', ')} FROM ${this.table} WHERE ${where}`;
    const request = { cql, values, signal, mostRows: pageRows, mostRetries: SLICE_RETRIES };
    const partition = values.slice(0, partitionKeyLength);
    for await (const row of this.rowsFor(partition, request))
      yield { key: [...partition, ...row.slice(0, clustering.length)], cells: this.cellsOf(row, clustering.length) };
  }

  private get table(): string {
    return quoteTable({ keyspace: this.plan.keyspace, name: this.plan.table });
  }

  private selectors(isOfPartition: boolean): string[] {
    return this.guard.cells
      .filter(({ isStatic }) => isStatic || !isOfPartition)
      .flatMap(({ name, read, times }) => [
        ...(read || !times ? [quoteName(name)] : []),
        ...(times ? [`writetime(${quoteName(name)})`] : []),
      ]);
  }

  private selectBy(length: number, last = '='): string {
    const { key } = this.guard;
    const names = key.slice(0, length).map(({ name }) => quoteName(name));
    const isOfPartition = length < key.length;
    const selectors = this.selectors(isOfPartition);
    const terms = names.map((name, index) => `${name} ${index < length - 1 ? '=' : last} ?`);
    // Not every service has DISTINCT or PER PARTITION LIMIT, so a partition's first row is read by itself.
    // A limit that fits in a page lets the coordinator read the partitions of an IN side by side.
    const limit = isOfPartition ? 1 : MOST_KEYS;
    return `SELECT ${[names.at(-1), ...selectors].join(', ')} FROM ${this.table} WHERE ${terms.join(' AND ')} LIMIT ${limit}`;
  }

  private lookupsOf(keys: readonly (readonly Cell[])[]): Lookup[] {
    const { partitionKeyLength, scope, key: columns } = this.guard;
    const lookups: Lookup[] = [];
    for (const [place, whole] of keys.entries()) {
      // A partition with only static values reads as a row whose clustering key is null.
      const length = scope === 'partition' || whole.includes(null) ? partitionKeyLength : whole.length;
      const prefix = whole.slice(0, length).map((value) => required(value, 'a key'));
      const value = required(prefix.pop(), 'a key');
      const identity = this.identityOf(value, length);
      const isClustering = length > partitionKeyLength;
      const { type } = required(columns[length - 1], 'a key column');
      const isAlone = value.length === 0 || length < columns.length || !(isClustering || hasOneSpelling(type));
      const listed = Math.min(this.cluster.service.inValues, isClustering ? keys.length : MOST_PARTITIONS_PER_READ);
      let lookup = lookups.at(-1);
      const fits =
        lookup?.prefix.length === prefix.length &&
        lookup.isAlone === isAlone &&
        lookup.prefix.every((each, index) => prefix[index]?.equals(each)) &&
        (lookup.wanted.size < (isAlone ? 1 : listed) || lookup.wanted.has(identity));
      if (!lookup || !fits) {
        lookup = { prefix, isAlone, wanted: new Map() };
        lookups.push(lookup);
      }
      const wanted = lookup.wanted.get(identity) ?? { value, places: [] };
      wanted.places.push(place);
      lookup.wanted.set(identity, wanted);
    }
    return lookups;
  }

  /** Cassandra may answer with another spelling of a clustering value, such as 1.00 for 1.0. */
  private identityOf(value: Buffer, keyLength: number): string {
    const { type } = required(this.guard.key[keyLength - 1], 'a key column');
    return keyLength > this.guard.partitionKeyLength ? identityOfCell(value, type) : value.toString('latin1');
  }

  private async fetch(
    { prefix, isAlone, wanted }: Lookup,
    found: (CurrentCell[] | undefined)[],
    signal: AbortSignal,
  ): Promise<void> {
    const values = [...wanted.values()].map(({ value }) => value);
    const isOfPartition = prefix.length + 1 < this.guard.key.length;
    const cql = this.cql[isOfPartition ? 'partition' : isAlone ? 'row' : 'rows'];
    const request = { cql, values: [...prefix, ...(isAlone ? values : [listOf(values)])], signal };
    for await (const row of this.rowsFor([...prefix, ...values].slice(0, this.guard.partitionKeyLength), request)) {
      const cells = this.cellsOf(row, 1, isOfPartition);
      const identity = this.identityOf(row[0] ?? Buffer.alloc(0), prefix.length + 1);
      for (const place of required(wanted.get(identity), 'the key of a row that was read again').places)
        found[place] = cells;
    }
  }

  private async *rowsFor(
    partitionKey: readonly Buffer[],
    request: Pick<PageRequest, 'cql' | 'values' | 'signal' | 'mostRows' | 'mostRetries'>,
  ): AsyncGenerator<Cell[]> {
    const { cluster, window } = this;
    const { keyspace, settings, warnings } = this.plan;
    const token = partitionerOf(cluster.partitioner).tokenOf(serializeKey(partitionKey));
    const consistency = settings.get('input.consistency.level') ?? 'LOCAL_QUORUM';
    const pages = readPages(cluster, { ...request, keyspace, token, consistency, settings, window, warnings });
    for await (const page of pages) {
      this.unpaidBytes += page.bytes.length - page.offset;
      yield* rowsOf(page);
    }
  }

  private cellsOf(row: readonly Cell[], from: number, isOfPartition = false): CurrentCell[] {
    let at = from;
    return this.guard.cells.map(({ isStatic, read, times }): CurrentCell => {
      if (isOfPartition && !isStatic) return { bytes: null, writeTimes: [] };
      const bytes = read || !times ? (row[at++] ?? null) : null;
      return { bytes, writeTimes: timesIn(times && row[at++], times) };
    });
  }
}

import type { RawPage } from '../../../codec/to-vectors/page-appender.js';
import { resolveSettings } from '../../../config/settings.js';
import { fatalError, required, TokenfanError } from '../../../errors/error.js';
import { tableLabel } from '../../../plan/context.js';
import type { TableInput } from '../../../plan/stages/stage.js';
import type { Pages, RingReader } from '../../../task/connector-io.js';
import { rowBytesOf } from '../../../task/inputs/table-loader.js';
import type { AdaptiveWindow } from '../../../task/pacing/adaptive-window.js';
import { type ReadLimiters, readLimiters } from '../../../task/pacing/rate-limiter.js';
import type { Allowance } from '../../../task/pacing/throttle.js';
import type { TaskContext } from '../../../task/task-context.js';
import { listOf } from '../../../values/cells/cell-layout.js';
import type { PositionRange } from '../../../values/tokens/partitioner.js';
import { MAX_KEY_BYTES, type Partitioner, partitionerOf, serializeKey } from '../../../values/tokens/partitioner.js';
import { formatCqlType, quoteName } from '../../../values/types/cql-type.js';
import { quoteTable, type TableSchema } from '../../../values/types/table-schema.js';
import { recycle } from '../connection/frame-buffers.js';
import type { CassandraTask, OpenTable } from '../open-table.js';
import { checkedAfter, openTable, plannedTable, tableChanged } from '../open-table.js';
import type { CqlRead } from '../pushdown/cql-request.js';
import type { TokenPiece } from '../routing/ring.js';
import { checkUnmasked, maskedColumns } from '../schema/masks.js';
import { CAUTIOUS_ROWS, HugePartitions, loadsWholeRows, mayVaryInSize } from './huge-partitions.js';
import { KeyGroups } from './key-groups.js';
import { pageOfCount, rowsOf } from './page-rows.js';
import { type PageRequest, readOnePage, readPages } from './pages.js';
import { WaryScan } from './wary-scan.js';

/** Rows of megabytes are asked for a few at a time, for the node's sake as much as the task's. */
const MOST_BYTES_IN_FLIGHT = 64 * 2 ** 20;
/** This is the most that a node should load for a page and not send, which the size of the page cannot show. */
const MOST_BYTES_UNSENT = 16 * 2 ** 20;

function checkColumns({ columns, address }: TableInput, schema: TableSchema): void {
  for (const { name, type, selector } of columns.filter(({ selector }) => !['token', 'count'].includes(selector))) {
    const now = schema.columns.find((column) => column.name === name);
    if (!now || (selector === 'cell' && formatCqlType(now.type) !== formatCqlType(type)))
      throw tableChanged(address, `its column ${name} is gone or has another type`);
  }
}

/** A page's buffer is used again once its rows have been appended. */
async function* recycling(pages: AsyncIterable<RawPage>): Pages {
  for await (const page of pages) {
    yield page;
    recycle(page.bytes);
  }
}

/** Reads token ranges or keys of one table through CQL. */
export class TableReader implements RingReader {
  readonly concurrency: number;
  private readonly rowBytes: number;
  private readonly values: Uint8Array[];
  private readonly partitioner: Partitioner;
  private readonly ttls: PageRequest['ttls'];
  private readonly limiters: ReadLimiters;
  private readonly window: AdaptiveWindow;
  /** This is absent where no page can be much larger than those before it, or there is no node to ask. */
  private readonly huge: HugePartitions | undefined;
  private readonly mostRows: number;
  private wary: Promise<WaryScan | undefined> | undefined;
  private groups: KeyGroups | undefined;
  readonly allowance: Allowance;

  private constructor(
    private readonly input: TableInput<CqlRead>,
    private readonly table: OpenTable,
    private readonly context: TaskContext,
  ) {
    this.rowBytes = rowBytesOf(input);
    this.values = input.handle.values.map((hex) => Buffer.from(hex, 'hex'));
    const ttls = input.columns.filter(({ selector }) => selector === 'ttl');
    this.ttls = {
      columns: new Map(ttls.map(({ index, type }) => [index, type.kind === 'list' ? 'list' : 'int'])),
      from: Date.parse(context.clock.now),
    };
    this.partitioner = partitionerOf(input.address.partitioner);
    this.limiters = readLimiters(table.settings, input.access.kind === 'ranges' ? 'ranges' : 'keys');
    this.concurrency = table.settings.get(
      input.access.kind === 'ranges' ? 'input.concurrentRanges' : 'concurrent.reads',
    );
    this.window = context.throttle.windowOf(
      input.name,
      Math.min(this.concurrency, Math.ceil(MOST_BYTES_IN_FLIGHT / this.rowBytes)),
      table.settings,
    );
    this.allowance = context.throttle.allowanceOf('read', table.settings);
    const { cluster, schema } = table;
    const names = input.columns.flatMap(({ name, selector }) => (['token', 'count'].includes(selector) ? [] : [name]));
    const { ring, pagesByBytes } = cluster.service;
    const loadsUnsent = !pagesByBytes && loadsWholeRows(schema, names);
    this.mostRows = loadsUnsent ? Math.ceil(MOST_BYTES_UNSENT / this.rowBytes) : Number.POSITIVE_INFINITY;
    const isAtRisk =
      ring && !pagesByBytes && !input.handle.cql.startsWith('SELECT DISTINCT ') && mayVaryInSize(schema, names);
    this.huge = isAtRisk ? new HugePartitions(cluster, schema) : undefined;
  }

  static async open(input: TableInput<CqlRead>, context: CassandraTask): Promise<TableReader> {
    const table = await openTable(input.address, 'read', context);
    checkColumns(input, table.schema);
    await checkUnmasked(table.cluster, table.schema, input.handle.unmasked ?? []);
    return new TableReader(input, table, context);
  }

  readsOf(range: PositionRange): (() => Pages)[] {
    return this.table.cluster.piecesOf(range).map((piece) => () => this.readPiece(piece));
  }

  /** Each generator that a page passes through costs as much as its row does, so most keys get only one. */
  readKey(values: readonly Uint8Array[], partitionKeyLength: number): Pages {
    if (partitionKeyLength === 0) return this.pages(this.input.handle.cql, { recycles: true });
    const key = serializeKey(values.slice(0, partitionKeyLength));
    if (key.length === 0 || key.length > MAX_KEY_BYTES || values.some((value) => value.length > MAX_KEY_BYTES))
      return this.readImpossibleKey(key);
    const request = { values: values.concat(this.values), token: this.partitioner.tokenOf(key), recycles: true };
    return this.huge ? this.readWarily(request, this.huge) : this.pages(this.input.handle.cql, request);
  }

  /** A limit on throughput counts each key's request, so under one they are not grouped. */
  async readsOfKeys(keys: Iterable<readonly Uint8Array[]>): Promise<Iterable<Pages> | undefined> {
    const { cql, ofManyKeys } = this.input.handle;
    const { cluster, schema } = this.table;
    if (!ofManyKeys || this.allowance.isLimited || this.limiters.requests || this.limiters.bytes) return undefined;
    // The request for a single key meets the same failure, and explains it.
    const placement = await cluster.router.placementOf(schema.keyspace).catch(() => undefined);
    if (!placement) return undefined;
    this.groups ??= new KeyGroups({
      routeOf: (key) => placement.routeOf(placement.ring.segmentOf(this.partitioner.tokenOf(key))),
      alone: (key) => this.readKey([key], 1),
      together: async (group) => {
        if (group.some(({ length }) => length === 0 || length > MAX_KEY_BYTES)) return undefined;
        const token = this.partitioner.tokenOf(required(group[0], 'a key'));
        const mostRows = (await this.huge?.mayLieAt(token)) ? CAUTIOUS_ROWS : undefined;
        const request = this.requestOf(cql, { values: [listOf(group), ...this.values], token, mostRows });
        return readOnePage(cluster, request, ofManyKeys);
      },
    });
    return this.groups.readsOf(keys);
  }

  /** A table stores no such key, and Cassandra refuses to look for one. */
  private async *readImpossibleKey(key: Uint8Array): Pages {
    if (key.length === 0 && this.table.schema.isView) await this.refuseIfEmptyKey();
    yield* [];
  }

  private async *readWarily(request: Partial<PageRequest> & { token: bigint }, huge: HugePartitions): Pages {
    const mostRows = (await huge.mayLieAt(request.token)) ? CAUTIOUS_ROWS : undefined;
    yield* this.pages(this.input.handle.cql, { ...request, mostRows });
  }

  checked<Result>(reading: Promise<Result>): Promise<Result> {
    const { input, table } = this;
    return checkedAfter(reading, async () => {
      const schema = await plannedTable(input.address, table.cluster);
      checkColumns(input, schema);
      await checkUnmasked(table.cluster, schema, input.handle.unmasked ?? []);
    });
  }

  /** A view can have an empty partition key, which comes first on the ring. Only a scan reads it. */
  private async refuseIfEmptyKey(): Promise<void> {
    const { schema } = this.table;
    const cql = `SELECT ${quoteName(schema.columns[0]?.name ?? '')} FROM ${quoteTable(schema)} LIMIT 1`;
    for await (const page of this.pages(cql, { values: [], ttls: undefined })) {
      if (rowsOf(page)[0]?.[0]?.length !== 0) continue;
      throw fatalError(
        'EMPTY_KEY',
        `The view ${tableLabel({ schema })} has rows with an empty key, which CQL cannot look up. Set directJoinSetting=off.`,
      );
    }
  }

  private async *readPiece(piece: TokenPiece): Pages {
    const { cql, countByPaging } = this.input.handle;
    const mostRows = (await this.huge?.mayLieAt(piece.through)) ? CAUTIOUS_ROWS : undefined;
    if (countByPaging) {
      const rowsCounted = await this.countPiece({ piece, mostRows }, countByPaging);
      yield pageOfCount(rowsCounted);
      return;
    }
    if (mostRows) this.wary ??= this.waryScan();
    const wary = mostRows ? await this.wary : undefined;
    yield* recycling(wary?.pagesOf(piece) ?? this.pages(cql, { piece, mostRows }));
  }

  private async waryScan(): Promise<WaryScan | undefined> {
    const { cql, heads } = this.input.handle;
    if (!heads) return undefined;
    // The token of a masked key is that of its mask, and would not tell partitions apart.
    const masked = await maskedColumns(this.table.cluster, this.table.schema);
    if (masked.some(({ role }) => role === 'partition')) return undefined;
    const limit = Buffer.alloc(4);
    limit.writeInt32BE(CAUTIOUS_ROWS);
    return new WaryScan({
      heads: (piece) => this.pages(heads, { piece, values: [limit] }),
      cautiously: (piece) => this.pages(cql, { piece, mostRows: CAUTIOUS_ROWS }),
    });
  }

  private async countPiece(where: Pick<PageRequest, 'piece' | 'mostRows'>, countByPaging: string): Promise<number> {
    let count = 0;
    try {
      const { address, handle } = this.input;
      const options = { ...address.options, 'query.retry.count': '0' };
      const once = { settings: resolveSettings(this.context.conf, { ...address, options }), allowance: undefined };
      for await (const { bytes, offset } of this.pages(handle.cql, { ...where, ...once })) {
        count += Number(new DataView(bytes.buffer, bytes.byteOffset).getBigInt64(offset + 4));
      }
      // The rows that Cassandra went through are what costs it.
      await this.allowance.take(count, count * this.rowBytes, this.context.signal);
    } catch (error) {
      // One request has to count the whole piece, which a huge partition does not allow. Pages always work.
      if (!(error instanceof TokenfanError) || this.context.signal.aborted) throw error;
      if (error.kind === 'fatal' && error.code === 'REPLICAS_UNAVAILABLE') throw error;
      count = 0;
      for await (const page of this.pages(countByPaging, where)) count += page.rowCount;
    }
    return count;
  }

  private pages(cql: string, more: Partial<PageRequest>): AsyncIterable<RawPage> {
    return readPages(this.table.cluster, this.requestOf(cql, more));
  }

  private requestOf(cql: string, more: Partial<PageRequest>): PageRequest {
    const { address, feedsWrite, access } = this.input;
    const { settings } = this.table;
    // One stale replica would make a write omit rows, or delete good ones.
    const consistency = settings.get('input.consistency.level') ?? (feedsWrite ? 'LOCAL_QUORUM' : 'LOCAL_ONE');
    const { signal } = this.context;
    return {
      cql,
      values: this.values,
      keyspace: address.keyspace,
      consistency,
      settings,
      signal,
      limiters: this.limiters,
      allowance: this.allowance,
      fillsPages: access.kind === 'ranges',
      window: this.window,
      warnings: this.context.warnings,
      ttls: this.ttls,
      onePageOf: this.input.handle.onePageOf,
      ...more,
      mostRows: Math.min(this.mostRows, more.mostRows ?? this.mostRows),
    };
  }
}

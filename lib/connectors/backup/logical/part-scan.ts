import type { CellWriter } from '../../../codec/to-cells/cell-writer.js';
import type { RawPage } from '../../../codec/to-vectors/page-appender.js';
import { VectorData } from '../../../codec/vector-data.js';
import { Engine, type EngineOptions } from '../../../duckdb/engine.js';
import { required } from '../../../errors/error.js';
import { ByteWriter } from '../../../values/cells/byte-writer.js';
import { cellsIn } from '../../../values/cells/bytes.js';
import { type PositionRange, partitionerOf, serializeKey } from '../../../values/tokens/partitioner.js';
import { quoteText } from '../../../values/types/cql-type.js';
import { columnsOf, isKey, type TableColumn } from '../../../values/types/table-schema.js';
import { pageOfCount } from '../../cassandra/read/page-rows.js';
import type { BackupTable, LogicalTable } from '../backup-table.js';
import type { Selection } from '../merge/page-writers.js';
import { bytesOfType, eachTime, isTimed, isUuid, partColumnsOf } from './part-columns.js';
import type { PartFiles } from './part-files.js';
import { type CellVectors, type StoredCells, storedCells, type Time, writeTime } from './stored-cells.js';

const PAGE_BYTES = 2 ** 20;

export interface PartScanSpec {
  readonly table: BackupTable;
  readonly selections: readonly Selection[];
  /** This is the second at which expiry is judged. */
  readonly now: number;
  readonly engine: EngineOptions;
}

/** Writes rows until the page is full, and gives the first row left. */
function fillPage(
  out: ByteWriter,
  writers: readonly CellWriter[],
  { from, to }: { from: number; to: number },
  isWanted: ((row: number) => boolean) | undefined,
): { rows: number; to: number } {
  let [row, rows] = [from, 0];
  for (out.length = 0; row < to && out.length < PAGE_BYTES; row++) {
    if (isWanted && !isWanted(row)) continue;
    for (const write of writers) write(out, row);
    rows++;
  }
  return { rows, to: row };
}

/** Reads stretches of the ring from a logical backup, as the pages that CQL would send. */
export class PartScan {
  private readonly stored: LogicalTable;
  private readonly columns: readonly TableColumn[];
  private readonly partitionKey: readonly TableColumn[];

  constructor(
    private readonly spec: PartScanSpec,
    private readonly files: PartFiles,
  ) {
    const { schema, logical } = spec.table;
    this.stored = required(logical, 'the parts of a table');
    this.columns = this.stored.columns.flatMap((name) => schema.columns.filter((column) => column.name === name));
    this.partitionKey = columnsOf(schema, 'partition');
  }

  /** With a `key`, it gives only that partition. One read has to end before the next begins. */
  async *pagesOf({ start, end }: PositionRange, key?: Uint8Array): AsyncGenerator<RawPage> {
    const parts = this.stored.parts.filter(({ first, last }) => BigInt(first) < end && BigInt(last) >= start);
    if (parts.length === 0) return;
    const needsKey = key !== undefined || this.spec.selections.some(({ selector }) => selector === 'token');
    const read = this.columns.filter(
      (column) =>
        (needsKey && column.role === 'partition') || this.spec.selections.some(({ name }) => name === column.name),
    );
    const items = new Map<string, string>([
      ['lives', 'lives'],
      ['row_writetime', 'CASE WHEN lives THEN row_writetime END'],
      ['row_ttl', `CASE WHEN lives THEN ${this.ttlOf('row_expiry')} END`],
      ...read.flatMap((column) => this.itemsOf(column)),
    ]);
    const sql = this.sqlOf([...items.values()], await this.files.pathsOf(parts), `BETWEEN ${start} AND ${end - 1n}`);
    const engine = await Engine.open(this.spec.engine);
    try {
      const [[total] = []] = await (await engine.run(`SELECT count(*) FROM (${sql})`)).getRows();
      if (this.spec.selections.some(({ selector }) => selector === 'count')) {
        yield pageOfCount(Number(total));
        return;
      }
      const out = new ByteWriter(2 ** 16);
      for await (const { chunk, rowCount } of engine.stream(sql, Number(total))) {
        const vectors = VectorData.columnsOf(chunk);
        const byName = new Map([...items.keys()].map((name, at) => [name, required(vectors[at], name)]));
        const { writers, keyOf } = this.writersOf(byName, read);
        const isWanted = key && ((row: number) => Buffer.compare(key, keyOf(row)) === 0);
        for (let from = 0; from < rowCount; ) {
          const { rows, to } = fillPage(out, writers, { from, to: rowCount }, isWanted);
          yield { bytes: out.written(), offset: 0, rowCount: rows, columnCount: writers.length };
          from = to;
        }
      }
    } finally {
      engine.close();
    }
  }

  private ttlOf(expiry: string): string {
    const left = `epoch_ms(${expiry}) // 1000 - ${this.spec.now}`;
    return `(CASE WHEN ${left} < 0 THEN 0 ELSE ${left} END)::INTEGER`;
  }

  private itemsOf(column: TableColumn): [string, string][] {
    const [at, bytes] = [this.columns.indexOf(column), bytesOfType(column.type)];
    const forms = {
      value: bytes !== 'always' && `value_${at}${isUuid(column.type) ? '::UUID' : ''}`,
      bytes: bytes !== 'never' && `bytes_${at}`,
      writetime: isTimed(column) && `writetime_${at}`,
      ttl: isTimed(column) && eachTime(column, `expiry_${at}`, (time) => this.ttlOf(time)),
    };
    return Object.entries(forms).flatMap(([form, sql]) => (sql ? [[`${form}_${at}`, sql] as [string, string]] : []));
  }

  /** A partition whose rows have all expired is one row of static values, for as long as it has any. */
  private sqlOf(items: readonly string[], paths: readonly string[], positions: string): string {
    const layout = partColumnsOf(this.columns);
    const lasts = (expiry: string): string => `coalesce(${this.ttlOf(expiry)} > 0, true)`;
    const rows = `SELECT *, row_writetime IS NOT NULL AND ${lasts('row_expiry')} AS lives
      FROM read_parquet([${paths.map(quoteText)}], hive_partitioning = false) AS part(${layout.map(({ id }) => id)})
      WHERE ring_position ${positions}`;
    const key = layout.flatMap((each) => ('of' in each && each.of.role === 'partition' ? each.id : []));
    const select = (from: string): string => `SELECT ${items.join(', ')} FROM ${from}`;
    if (this.stored.keepsAbsentRows) return select(`(${rows})`);
    if (!this.columns.some(({ role }) => role === 'static')) return select(`(${rows}) WHERE lives`);
    // A window by partition would hold every cell of the stretch, and lose the ring's order.
    const placed = `(SELECT *, row_number() OVER () AS place FROM (${rows}))`;
    const alone = `SELECT min(place) FILTER (${lasts('statics_expiry')}) FROM ${placed} GROUP BY ${key} HAVING NOT bool_or(lives)`;
    return select(`${placed} WHERE lives OR place IN (${alone})`);
  }

  private writersOf(vectors: ReadonlyMap<string, VectorData>, read: readonly TableColumn[]) {
    const vector = (name: string): VectorData => required(vectors.get(name), name);
    const cells = new Map(
      read.map((column) => {
        const of = (form: keyof CellVectors) => vectors.get(`${form}_${this.columns.indexOf(column)}`);
        const own = { value: of('value'), bytes: of('bytes'), writetime: of('writetime'), ttl: of('ttl') };
        return [column.name, storedCells(column.type, own)];
      }),
    );
    const cellsOf = (name: string): StoredCells => required(cells.get(name), `the stored column ${name}`);
    const scratch = new ByteWriter();
    const keyOf = (row: number): Uint8Array => {
      scratch.length = 0;
      for (const { name } of this.partitionKey) cellsOf(name).cell(scratch, row);
      return serializeKey(cellsIn(scratch.written()).flatMap((cell) => (cell ? [cell] : [])));
    };
    const partitioner = partitionerOf(this.spec.table.partitioner);
    const lives = vector('lives');
    const writers = this.spec.selections.map(({ name, selector }): CellWriter => {
      if (selector === 'token')
        return (out, row) => out.value(partitioner.encodeToken(partitioner.tokenOf(keyOf(row))));
      const column = required(
        read.find((each) => each.name === name),
        name,
      );
      const time = selector as Time;
      // The times of a key column are those of its row.
      if (selector !== 'cell')
        return isKey(column)
          ? (out, row) => writeTime(out, time, vector(`row_${time}`), row)
          : cellsOf(name).time(time);
      const { cell } = cellsOf(name);
      if (column.role !== 'clustering' || this.stored.keepsAbsentRows) return cell;
      return (out, row) => (lives.view.getUint8(row) ? cell(out, row) : out.int32(-1));
    });
    return { writers, keyOf };
  }
}

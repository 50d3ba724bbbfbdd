import { createHash, randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { required } from '../../../errors/error.js';
import type { Attachment } from '../../../task/records.js';
import type { TaskContext } from '../../../task/task-context.js';
import { quoteName, quoteText } from '../../../values/types/cql-type.js';
import type { TableColumn } from '../../../values/types/table-schema.js';
import { registerDecoder } from '../../files/formats/parquet/columns.js';
import type { Places } from '../../files/places/place.js';
import { givenNamesOf } from './given-rows.js';
import type { Part } from './manifest.js';
import { alwaysFits, bytesOfType, eachTime, isOddSql, type PartColumn, partColumnsOf } from './part-columns.js';

const OPTIONS = [
  'FORMAT parquet',
  'COMPRESSION zstd',
  // A reader holds and decodes a whole row group for any row of it.
  "ROW_GROUP_SIZE_BYTES '4MiB'",
  // Rows are found by their position.
  'WRITE_BLOOM_FILTER false',
  // Zstandard packs many distinct values better than a dictionary does.
  'DICTIONARY_SIZE_LIMIT 1024',
];

export interface PartsTarget {
  /** This is the backup's folder, and `path` is the table's below it. */
  readonly folder: string;
  readonly path: string;
  readonly columns: readonly TableColumn[];
}

export type WrittenPart = Part & { readonly rowBytes: number };

/** The parts of one step start with this, whichever attempt wrote them. */
export const prefixOfParts = ({ path }: PartsTarget, timestamp: string): string => `${path}part-${timestamp}-`;

/** Writes rows as Parquet files in ring order, straight to their folder. Only those that a slice commits will count. */
export class PartWriter {
  private readonly failures: unknown[] = [];
  private readonly values: string;
  private readonly items: string;

  constructor(
    private readonly target: PartsTarget,
    private readonly places: Places,
    private readonly task: TaskContext,
  ) {
    const { columns } = target;
    const onError = (error: unknown): void => void this.failures.push(error);
    const decoded = columns.flatMap(({ name, type }, at) =>
      alwaysFits(type) ? [] : `${registerDecoder(task.engine, name, type, onError, true)}(bytes_${at}) AS value_${at}`,
    );
    this.values = ['*', ...decoded].join(', ');
    this.items = partColumnsOf(columns)
      .map((column) => `${this.sqlOf(column)} AS ${quoteName(column.name)}`)
      .join(', ');
  }

  /** `sql` gives the columns of `givenNamesOf`, in rows of about `rowBytes`. No rows make no part. */
  async write(sql: string, rowBytes: number, isSorted = false): Promise<Attachment[]> {
    const { engine, directory, lease, timestamp } = this.task;
    const file = join(directory, 'part.parquet');
    const rows = `SELECT ${this.values} FROM (${sql}) AS given(${givenNamesOf(this.target.columns).join(', ')})`;
    const order = isSorted ? '' : 'ORDER BY given.ring_position, row_number() OVER ()';
    await engine
      .run(`COPY (SELECT ${this.items} FROM (${rows}) AS given ${order}) TO ${quoteText(file)} (${OPTIONS})`)
      .catch((error: unknown) => Promise.reject(this.failures[0] ?? error));
    const ids = partColumnsOf(this.target.columns).map(({ id }) => id);
    const span = `SELECT count(*), min(ring_position), max(ring_position) FROM read_parquet(${quoteText(file)}, hive_partitioning = false) AS part(${ids})`;
    const [[count, first, last] = []] = await (await engine.run(span)).getRows();
    if (Number(count) === 0) return [];

    const hash = createHash('sha256');
    await pipeline(createReadStream(file), hash);
    const path = `${prefixOfParts(this.target, timestamp)}${randomUUID()}.parquet`;
    const facts: WrittenPart = {
      path,
      bytes: (await stat(file)).size,
      sha256: hash.digest('hex'),
      rows: Number(count),
      first: String(first),
      last: String(last),
      rowBytes: Math.round(Number(count) * rowBytes),
    };
    await required(lease, 'a write lease').permit();
    await this.places.write(this.target.folder + path, { file });
    await rm(file);
    return [{ kind: 'part', key: path, bytes: facts.bytes, rows: facts.rows, facts }];
  }

  private sqlOf(column: PartColumn): string {
    const start = Math.floor(Date.parse(this.task.clock.now) / 1000);
    const expiry = (ttl: string): string => `make_timestamptz((${start} + ${ttl}::BIGINT) * 1000000)`;
    switch (column.field) {
      case 'expiry':
        return eachTime(column.of, `given.ttl_${column.at}`, expiry);
      case 'row_expiry':
        return expiry('given.row_ttl');
      case 'statics_expiry':
        return expiry('given.statics_ttl');
      case 'bytes': {
        const [{ type }, value] = [column.of, `given.value_${column.at}`];
        if (bytesOfType(type) === 'always') return `given.${column.id}`;
        const isOdd = isOddSql(type, value, `given.${column.id}`) ?? 'false';
        return `CASE WHEN ${value} IS NULL OR ${isOdd} THEN given.${column.id} END`;
      }
      default:
        return `given.${column.id}`;
    }
  }
}

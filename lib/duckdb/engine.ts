import type { DuckDBConnection, DuckDBDataChunk, DuckDBMaterializedResult, DuckDBValue } from '@duckdb/node-api';
import { TokenfanError } from '../errors/error.js';
import { quoteName } from '../values/types/cql-type.js';
import { formatSqlType, type SqlField } from '../values/types/sql-type.js';
import { Database, type DatabaseOptions } from './database.js';
import { fromDuckDBError } from './errors.js';
import { macrosFor } from './macros.js';
import { fromDuckDBType } from './types.js';

/** What a statement's time functions see. */
export interface Clock {
  /** The statement's start, in ISO 8601. */
  readonly now: string;
  readonly timeZone: string;
}

export interface EngineOptions extends Partial<Omit<DatabaseOptions, 'timeZone'>> {
  readonly clock?: Clock;
  /** Interrupts the running query. */
  readonly signal?: AbortSignal;
}

export interface StreamOptions {
  /** Leaves the engine free for other work meanwhile. The query may call no macro. */
  readonly aside?: boolean;
  /** Gives the error for a query that ended after so many rows, where the cause is plain. */
  readonly whenShort?: (given: number) => TokenfanError;
}

/** An empty DuckDB for one piece of work, whose failures come as our own errors. */
export class Engine {
  private readonly macros = new Set<string>();
  private readonly interrupt = (): void => this.connection.interrupt();

  readonly connection: DuckDBConnection;

  private constructor(
    private readonly database: Database,
    private readonly options: EngineOptions,
  ) {
    this.connection = database.connection;
    options.signal?.addEventListener('abort', this.interrupt);
  }

  static async open(options: EngineOptions = {}): Promise<Engine> {
    const { memoryMB = 512, diskMB, threads = 1, directory, clock } = options;
    const opening = Database.open({ memoryMB, diskMB, threads, directory, timeZone: clock?.timeZone ?? 'UTC' });
    const database = await opening.catch((error: unknown) => Promise.reject(fromDuckDBError(error)));
    return new Engine(database, options);
  }

  /** Opens an engine for the length of `use`. */
  static async with<T>(options: EngineOptions, use: (engine: Engine) => Promise<T>): Promise<T> {
    const engine = await Engine.open(options);
    try {
      return await use(engine);
    } finally {
      engine.close();
    }
  }

  run(sql: string, values?: DuckDBValue[]): Promise<DuckDBMaterializedResult> {
    return this.attempt(sql, () => this.connection.run(sql, values));
  }

  /** The columns a query would give, without running it. */
  describe(sql: string): Promise<SqlField[]> {
    return this.attempt(sql, async () => {
      const prepared = await this.connection.prepare(sql);
      const fields = Array.from({ length: prepared.columnCount }, (_, index) => ({
        name: prepared.columnName(index),
        type: fromDuckDBType(prepared.columnType(index)),
      }));
      prepared.destroySync();
      return fields;
    });
  }

  /** Gives the chunks of a query that has so many `rows`, as they are computed. */
  async *stream(sql: string, rows: number, { aside, whenShort }: StreamOptions = {}): AsyncGenerator<DuckDBDataChunk> {
    const connection = aside ? await this.database.connect() : this.connection;
    let given = 0;
    try {
      for await (const chunk of await this.attempt(sql, () => connection.stream(sql))) {
        this.options.signal?.throwIfAborted();
        given += chunk.rowCount;
        yield chunk;
      }
    } catch (cause) {
      this.options.signal?.throwIfAborted();
      this.database.spoil();
      throw fromDuckDBError(cause);
    } finally {
      if (aside) connection.closeSync();
    }
    this.options.signal?.throwIfAborted();
    if (given === rows) return;
    if (whenShort) throw whenShort(given);
    // A streamed query that fails just ends. Run whole, it says why.
    await this.run(sql);
    const message = `Reading ${rows} rows stopped after ${given}. Check that the file is whole, or raise task.memoryMB.`;
    throw new TokenfanError('resource', 'TASK_TOO_LARGE', message);
  }

  async createTable(name: string, fields: readonly SqlField[]): Promise<void> {
    const columns = fields.map((field) => `${quoteName(field.name)} ${formatSqlType(field.type)}`);
    await this.run(`CREATE OR REPLACE TABLE ${quoteName(name)} (${columns.join(', ')})`);
  }

  close(): void {
    this.options.signal?.removeEventListener('abort', this.interrupt);
    if (this.options.signal?.aborted) this.database.spoil();
    this.database.close();
  }

  private async attempt<T>(sql: string, action: () => Promise<T>): Promise<T> {
    this.options.signal?.throwIfAborted();
    try {
      for (const [name, definition] of macrosFor(sql, this.options.clock?.now)) {
        if (!this.macros.has(name)) await this.connection.run(`CREATE TEMP MACRO ${quoteName(name)}${definition}`);
        this.macros.add(name);
      }
      return await action();
    } catch (cause) {
      this.options.signal?.throwIfAborted();
      const error = fromDuckDBError(cause);
      if (error.kind !== 'usage' && error.kind !== 'data') this.database.spoil();
      throw error;
    }
  }
}

import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { quoteName, quoteText } from '../values/types/cql-type.js';

export interface DatabaseOptions {
  readonly memoryMB: number;
  /** The most that it spills. */
  readonly diskMB: number | undefined;
  readonly threads: number;
  /** The one folder that it may read, write and spill to. */
  readonly directory: string | undefined;
  readonly timeZone: string;
}

interface Locked {
  readonly instance: DuckDBInstance;
  readonly spillFolder: string;
}

/** Starting DuckDB takes longer than most small stages do, so a few emptied ones are kept, oldest first. */
const idle: { readonly key: string; readonly emptied: Promise<Locked | undefined> }[] = [];
const MOST_IDLE = 5;

async function start({ memoryMB, diskMB, threads, directory, timeZone }: DatabaseOptions): Promise<Locked> {
  const spillFolder = directory === undefined ? '' : join(directory, `spill-${randomUUID()}`);
  const instance = await DuckDBInstance.create(':memory:', {
    threads: String(threads),
    memory_limit: `${Math.floor(memoryMB)}MiB`,
    temp_directory: spillFolder,
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
  });
  const settings = [
    `TimeZone = ${quoteText(timeZone)}`,
    // The default calendar follows the host's locale.
    "Calendar = 'gregorian'",
    // If this is set when DuckDB starts, it is shown but not obeyed.
    ...(diskMB === undefined ? [] : [`max_temp_directory_size = '${diskMB}MiB'`]),
    // It fails on grouping sets in a correlated subquery, and the planner already aggregates those in part.
    "disabled_optimizers = 'grouping_sets'",
    // A checkpoint would study how to compress a slice's rows, which are read once and dropped.
    "checkpoint_threshold = '1TiB'",
    `allowed_directories = [${directory === undefined ? '' : quoteText(directory)}]`,
    'enable_external_access = false',
    'lock_configuration = true',
  ];
  const connection = await instance.connect();
  try {
    await connection.run(settings.map((setting) => `SET GLOBAL ${setting}`).join('; '));
    return { instance, spillFolder };
  } catch (error) {
    instance.closeSync();
    throw error;
  } finally {
    connection.closeSync();
  }
}

/** Macros are temporary, and go with the connection. */
async function dropEverything(connection: DuckDBConnection): Promise<void> {
  const tables = "SELECT 'TABLE', table_name FROM duckdb_tables() WHERE NOT temporary";
  const views = "SELECT 'VIEW', view_name FROM duckdb_views() WHERE NOT internal AND NOT temporary";
  const found = (await connection.runAndReadAll(`${tables} UNION ALL ${views}`)).getRows();
  if (found.length > 0)
    await connection.run(found.map(([kind, name]) => `DROP ${kind} ${quoteName(`${name}`)}`).join('; '));
}

/** An in-memory DuckDB, locked in so that no SQL reaches a file, an extension or a setting that it was not given. */
export class Database {
  private isSpoiled = false;

  private constructor(
    private readonly key: string,
    private readonly locked: Locked,
    readonly connection: DuckDBConnection,
  ) {
    // A function cannot be taken out of a database again.
    const register = connection.registerScalarFunction.bind(connection);
    connection.registerScalarFunction = (scalar) => {
      this.spoil();
      register(scalar);
    };
  }

  static async open(options: DatabaseOptions): Promise<Database> {
    const key = JSON.stringify(options);
    const index = idle.findLastIndex((each) => each.key === key);
    const [kept] = index < 0 ? [] : idle.splice(index, 1);
    const locked = (await kept?.emptied) ?? (await start(options));
    return new Database(key, locked, await locked.instance.connect());
  }

  /** Gives another connection, which the caller closes. */
  connect(): Promise<DuckDBConnection> {
    return this.locked.instance.connect();
  }

  /** Keeps it from being used again. */
  spoil(): void {
    this.isSpoiled = true;
  }

  close(): void {
    const { connection, locked } = this;
    const discard = (): undefined => {
      connection.closeSync();
      locked.instance.closeSync();
    };
    // Only closing it gives back the disk space that it spilled to.
    if (this.isSpoiled || existsSync(locked.spillFolder)) {
      discard();
      return;
    }
    const emptied = dropEverything(connection).then(() => {
      connection.closeSync();
      return locked;
    }, discard);
    idle.push({ key: this.key, emptied });
    if (idle.length > MOST_IDLE) void idle.shift()?.emptied.then((oldest) => oldest?.instance.closeSync());
  }
}

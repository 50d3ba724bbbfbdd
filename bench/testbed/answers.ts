import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';

export type Rows = readonly (readonly unknown[])[];

/** Spark rounds quotients of decimals to six places, and engines add doubles in different orders. */
const TOLERANCE = { absolute: 1e-6, relative: 1e-12 };
const NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i;

function isSameCell(left: unknown, right: unknown): boolean {
  if (left === null || right === null) return left === right;
  if (String(left) === String(right)) return true;
  if (![left, right].every((cell) => NUMBER.test(String(cell)))) return false;
  const [a, b] = [Number(left), Number(right)];
  if (Number.isInteger(a) && Number.isInteger(b)) return Number.isSafeInteger(a) && a === b;
  return Math.abs(a - b) <= TOLERANCE.absolute + TOLERANCE.relative * Math.abs(a);
}

/** Rows in order. Text and whole numbers must be equal, and fractions nearly so. */
export function assertSameRows(actual: Rows, expected: Rows): void {
  if (actual.length !== expected.length) throw new Error(`It gave ${actual.length} rows, not ${expected.length}.`);
  for (const [index, row] of expected.entries()) {
    const other = actual[index] ?? [];
    if (other.length !== row.length || !row.every((cell, column) => isSameCell(other[column], cell)))
      throw new Error(`Row ${index + 1} is ${JSON.stringify(other)}, not ${JSON.stringify(row)}.`);
  }
}

/** One plain DuckDB. It makes the input files, and works out every right answer without Cassandra. */
export class Oracle {
  private constructor(private readonly connection: DuckDBConnection) {}

  static async open(): Promise<Oracle> {
    const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
    const oracle = new Oracle(await instance.connect());
    await oracle.rows("SET TimeZone = 'UTC'");
    return oracle;
  }

  /** `views` are queries by the names under which `sql` may read them. */
  async rows(sql: string, views: Readonly<Record<string, string>> = {}): Promise<Rows> {
    for (const [name, query] of Object.entries(views))
      await this.connection.run(`CREATE OR REPLACE VIEW ${name} AS ${query}`);
    return (await this.connection.runAndReadAll(sql)).getRowsJson();
  }
}

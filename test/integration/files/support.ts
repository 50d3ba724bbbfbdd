import { randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject } from 'vitest';
import type { TestKeyspace } from '../../support/cassandra.js';
import { type CliOptions, tokenfan } from '../../support/cli.js';
import { EVERY_TYPE, EVERY_TYPE_DDL, type SampleType } from '../../support/every-type.js';

/** A new folder, with a trailing slash. */
export function newFolder(files: Record<string, string> = {}): string {
  const folder = join(inject('runDirectory'), `files-${randomUUID()}`);
  mkdirSync(folder);
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return `${folder}/`;
}

/** Runs commands in a keyspace. */
export function commandsIn(keyspace: TestKeyspace) {
  const attempt = (args: readonly string[], options?: CliOptions) => tokenfan([...args, '-k', keyspace.name], options);
  const run = async (...args: string[]) => {
    const result = await attempt(args);
    expect(result.code, result.stderr).toBe(0);
    return result;
  };
  /** Each row as Cassandra itself spells it in JSON, sorted. */
  const dump = async (table: string): Promise<string[]> => {
    const { rows } = await keyspace.client.execute(`SELECT JSON * FROM ${table}`, [], { fetchSize: 100_000 });
    return rows.map((row): string => row['[json]']).sort();
  };
  return { attempt, run, dump };
}

/** Creates tables with a column of each type, and fills the first with the samples and a row of nulls. */
export async function createSampleTables(
  keyspace: TestKeyspace,
  types: readonly SampleType[],
  ...tables: string[]
): Promise<void> {
  const columns = types.map(({ name, cql }) => `${name} ${cql}`).join(', ');
  await keyspace.run(...EVERY_TYPE_DDL.map((ddl) => ddl.replace('TYPE', 'TYPE IF NOT EXISTS')));
  await keyspace.run(...tables.map((table) => `CREATE TABLE ${table} (id int PRIMARY KEY, ${columns})`));
  for (let id = 0; id <= Math.max(...types.map(({ literals }) => literals.length)); id++) {
    const values = types.map(({ literals }) => literals[id] ?? 'null');
    await keyspace.run(`INSERT INTO ${tables[0]} (id, ${types.map(({ name }) => name)}) VALUES (${id}, ${values})`);
  }
}

/** The samples without those that `isLost` names, and without types that have none left. */
export function samplesBut(
  types: readonly SampleType[],
  isLost: (literal: string, type: SampleType) => boolean,
): SampleType[] {
  return types
    .map((type) => ({ ...type, literals: type.literals.filter((literal) => !isLost(literal, type)) }))
    .filter(({ literals }) => literals.length > 0);
}

const BEYOND_PARQUET = /^-?92233720368547(76|75807|75808)$|^'[-+]58\d{5}-/;

/** Every type, without the timestamps and dates that are too far away for Parquet. */
export const PARQUET_SAMPLES = samplesBut(
  EVERY_TYPE,
  (literal, { cql }) => cql !== 'bigint' && BEYOND_PARQUET.test(literal),
);

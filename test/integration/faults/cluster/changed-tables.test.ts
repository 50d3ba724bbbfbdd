import { beforeAll, describe, expect, it } from 'vitest';
import { useKeyspace } from '../../../support/cassandra.js';
import { useEngine } from '../../../support/sql/in-process.js';
import { OPCODE, startProxy } from '../../cassandra/proxy.js';

const keyspace = useKeyspace('changed_tables');
const engine = useEngine(keyspace);
const ROWS = 400;
/** Planning takes no sample, so the first requests are the task's. */
const unsampled = { sizeOf: () => ({ rows: ROWS, bytes: ROWS * 20 }) };
const ONE_AT_A_TIME = { 'input.concurrentRanges': 1, 'output.concurrent.writes': 1, 'concurrent.reads': 1 };
let tables = 0;

async function newTable(type = 'int', value = 'range'): Promise<string> {
  const table = `t${++tables}`;
  await keyspace.run(`CREATE TABLE ${table} (k int PRIMARY KEY, v ${type})`);
  await engine.run(`INSERT INTO ${table} SELECT range AS k, ${value} AS v FROM range(${ROWS})`);
  return table;
}

/** Runs a job, and the CQL between its fifth and its sixth request of that kind. `$t` is the table in both. */
async function runAround(table: string, sql: string, opcode: number, cql: string[]) {
  let seen = 0;
  const proxy = await startProxy((_, frame) =>
    frame[4] === opcode && ++seen === 6
      ? { until: keyspace.run(...cql.map((each) => each.replace('$t', table))) }
      : undefined,
  );
  const answer = await engine.run(sql.replace('$t', table), { ...proxy.conf, ...ONE_AT_A_TIME }, unsampled);
  expect(seen).toBeGreaterThan(6);
  return answer;
}

const DROP = 'DROP TABLE $t';
const MAKE_AGAIN = [DROP, 'CREATE TABLE $t (k int PRIMARY KEY, v int)'];
const SUM = 'SELECT sum(v) FROM $t';
const SUM_OF_ALL = [[BigInt((ROWS * (ROWS - 1)) / 2)]];
const changed = (how: string) => ({ code: 'TABLE_CHANGED', message: expect.stringContaining(how) });

describe('a read fails when, between two of its pages,', () => {
  it.each([
    ['the table is dropped', SUM, [DROP], 'it was dropped'],
    ['the table is made again', SUM, MAKE_AGAIN, 'created again'],
    ['the table that it counts is made again', 'SELECT count(*) FROM $t', MAKE_AGAIN, 'created again'],
    ['the table of its keys is made again', `${SUM} WHERE k IN (1, 2, 3, 4, 5, 6, 7, 8)`, MAKE_AGAIN, 'created again'],
    ['a column has another type', SUM, [DROP, 'CREATE TABLE $t (k int PRIMARY KEY, v float)'], 'created again'],
    ['a column is dropped', SUM, ['ALTER TABLE $t DROP v'], 'column v is gone'],
  ])('%s', async (_, sql, cql, how) => {
    await expect(runAround(await newTable(), sql, OPCODE.execute, cql)).rejects.toMatchObject(changed(how));
  });
});

describe('a write fails when, between two of its batches,', () => {
  const FILL = `INSERT INTO $t SELECT range AS k, 1 AS v FROM range(${ROWS})`;
  it.each([
    ['the table is dropped', [DROP], changed('it was dropped')],
    ['the table is made again', MAKE_AGAIN, changed('created again')],
    ['a column is dropped', ['ALTER TABLE $t DROP v'], { message: expect.stringMatching(/column name v.*unchanged/) }],
  ])('%s', async (_, cql, error) => {
    await expect(runAround(await newTable(), FILL, OPCODE.batch, cql)).rejects.toMatchObject(error);
  });
});

describe('a read goes on when', () => {
  beforeAll(() => keyspace.run('CREATE TYPE pair (a int, b int)'));

  it('a column is added', async () => {
    const { rows } = await runAround(await newTable(), SUM, OPCODE.execute, ['ALTER TABLE $t ADD a text']);
    expect(rows).toEqual(SUM_OF_ALL);
  });

  it('a user type gains a field, which rows then use', async () => {
    const table = await newTable('frozen<pair>', '{a: range, b: 0}');
    const updates = Array.from({ length: 20 }, (_, k) => `UPDATE $t SET v = {a: ${k}, b: 0, c: 'new'} WHERE k = ${k}`);
    const cql = ['ALTER TYPE pair ADD c text', ...updates];
    expect((await runAround(table, 'SELECT sum(v.a + v.b) FROM $t', OPCODE.execute, cql)).rows).toEqual(SUM_OF_ALL);
  });
});

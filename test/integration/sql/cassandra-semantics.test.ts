import { beforeAll, describe, expect, it } from 'vitest';
import { useKeyspace } from '../../support/cassandra.js';
import { useEngine } from '../../support/sql/in-process.js';

const keyspace = useKeyspace('semantics');
const engine = useEngine(keyspace);

/** In time order, which is not the order of their bytes. */
const IDS = [
  'ffffffff-0000-1000-8000-000000000000',
  '00000000-0001-11ee-8000-800000000000',
  '00000000-0001-11ee-8000-7f0000000000',
  '00000001-0001-11ee-8000-000000000000',
];
const RANDOM_ID = '10000000-0000-4000-8000-000000000000';

beforeAll(async () => {
  await keyspace.run(
    'CREATE TABLE events (k int, id timeuuid, PRIMARY KEY (k, id))',
    'CREATE TABLE things (k int, id uuid, PRIMARY KEY (k, id))',
    'CREATE TABLE cells (k int PRIMARY KEY, v text, m map<text, int>)',
    'CREATE TABLE numbers (k int, c int, v int, PRIMARY KEY (k, c))',
    'CREATE MATERIALIZED VIEW by_v AS SELECT * FROM numbers WHERE k IS NOT NULL AND c IS NOT NULL AND v IS NOT NULL PRIMARY KEY (v, k, c)',
    'CREATE TABLE blanks (k int, c int, PRIMARY KEY (k, c))',
    ...IDS.map((id) => `INSERT INTO events (k, id) VALUES (1, ${id})`),
    ...[...IDS, RANDOM_ID].map((id) => `INSERT INTO things (k, id) VALUES (1, ${id})`),
    "INSERT INTO cells (k, v, m) VALUES (1, 'a', {'a': 1}) USING TIMESTAMP 1000",
    "UPDATE cells USING TIMESTAMP 2000 AND TTL 90000 SET m['b'] = 2 WHERE k = 1",
    'INSERT INTO blanks (k, c) VALUES (1, blobAsInt(0x))',
    'INSERT INTO blanks (k, c) VALUES (1, 1)',
  );
  await engine.run('INSERT INTO numbers SELECT range // 10 AS k, range AS c, range % 3 AS v FROM range(3000)');
});

describe.each([true, false])('with pushdown %s', (pushdown) => {
  const valuesOf = async (sql: string) => (await engine.run(sql, { pushdown, 'job.tasks': 2 })).rows.flat();

  it('timeuuids compare by time, as in Cassandra', async () => {
    expect((await keyspace.client.execute('SELECT id FROM events')).rows.map(({ id }) => String(id))).toEqual(IDS);
    expect(await valuesOf('SELECT id FROM (SELECT coalesce(id, NULL) AS id FROM events) ORDER BY id')).toEqual(IDS);
    expect(await valuesOf(`SELECT id FROM events WHERE id > '${IDS[1]}' ORDER BY 1`)).toEqual(IDS.slice(2));
    expect(
      await valuesOf(
        `SELECT min(id), max(id), list(id ORDER BY id DESC)[2], max(greatest(id, '${IDS[1]}')) FROM events`,
      ),
    ).toEqual([IDS[0], IDS[3], IDS[2], IDS[3]]);
    expect(await valuesOf("SELECT year(totimestamp(id)) FROM events WHERE id < mintimeuuid('2000-01-01')")).toEqual([
      1582n,
    ]);
  });

  it('timeuuids keep that order through rows, choices and the gather fallback', async () => {
    const extremes = `SELECT max(nullif(id, NULL)), max(if(k > 0, id, NULL)), max({'i': id}).i FROM events`;
    expect(await valuesOf(extremes)).toEqual([IDS[3], IDS[3], IDS[3]]);
    expect(await valuesOf(`SELECT id FROM events WHERE (id, k) > ('${IDS[0]}'::UUID, 1) ORDER BY (id, k)`)).toEqual(
      IDS.slice(1),
    );
    expect(await valuesOf('FROM (SELECT id AS z FROM events USING SAMPLE 10 ROWS) ORDER BY z')).toEqual(IDS);
  });

  it('uuids compare by their bytes, unlike in Cassandra', async () => {
    expect(await valuesOf(`SELECT id FROM things WHERE id >= '${RANDOM_ID}' ORDER BY 1`)).toEqual([RANDOM_ID, IDS[0]]);
  });

  it('a cell of no bytes is null', async () => {
    expect(await valuesOf('SELECT c FROM blanks WHERE c < 5')).toEqual([1]);
  });

  it('token() bounds give the rows that CQL gives', async () => {
    const where = 'token(k) > token(1) AND token(k) <= 0';
    const { rows } = await keyspace.client.execute(`SELECT c FROM numbers WHERE ${where}`);
    const answer = await engine.run(`SELECT c FROM numbers WHERE ${where} ORDER BY c`, { pushdown, 'job.tasks': 3 });
    expect(answer.rows.flat()).toEqual(rows.map(({ c }) => c).sort((a, b) => a - b));
    expect(answer.report.totals.rowsRead).toBe(pushdown ? rows.length + 10 : 3000);
  });
});

it('ttl() and writetime() give a value for each cell', async () => {
  const { rows } = await engine.run(
    'SELECT writetime(v), ttl(v), writetime(m), ttl(m)[1], ttl(m)[2] > 80000 FROM cells WHERE writetime(v) < 1500',
  );
  expect(rows).toEqual([[1000n, null, [1000n, 2000n], null, true]]);
  await expect(engine.run('SELECT ttl(k) FROM cells')).rejects.toThrow('not in its primary key');
});

it('a random choice among cells is the same in a filter and in the result', async () => {
  await keyspace.run('CREATE TABLE prices (k int PRIMARY KEY, n decimal)', 'INSERT INTO prices (k, n) VALUES (1, 1.5)');
  const { rows } = await engine.run(
    'SELECT z FROM (SELECT CASE WHEN random() < 0.5 THEN n END AS z FROM prices, range(200)) WHERE z > 0',
  );
  expect([...new Set(rows.map(String))]).toEqual(['1.5']);
});

it('a materialized view can be read, and not written', async () => {
  expect((await engine.run('SELECT count(c) FROM by_v WHERE v = 1')).report.totals.rowsRead).toBe(1000);
  await expect(engine.run('INSERT INTO by_v SELECT * FROM numbers')).rejects.toMatchObject({ code: 'READ_ONLY' });
});

describe('reading less', () => {
  it.each([
    ['SELECT c FROM numbers WHERE k IN (1, 2, 2)', 20, 20],
    ['SELECT c FROM numbers LIMIT 7', 7, 14],
    ['SELECT DISTINCT k FROM numbers', 300, 300],
    ['SELECT count(*) FROM numbers', 1, 60],
    ['SELECT c FROM range(5) JOIN numbers ON k = range', 50, 50],
    ['SELECT c FROM (VALUES (1, 10), (1, 10), (2, 5)) t(a, b) JOIN numbers ON k = a AND c = b', 2, 1],
  ])('%s', async (sql, rows, mostRead) => {
    const answer = await engine.run(sql, { 'job.tasks': 4 });
    expect(answer.rows).toHaveLength(rows);
    expect(answer.report.totals.rowsRead).toBeLessThanOrEqual(mostRead);
  });
});

it('looks up only static columns by a clustering key', async () => {
  await keyspace.run(
    'CREATE TABLE teams (k int, c int, name text STATIC, PRIMARY KEY (k, c))',
    "INSERT INTO teams (k, c, name) VALUES (1, 2, 'red')",
  );
  const sql = 'SELECT name FROM (VALUES (1, 2), (1, 3)) t(a, b) JOIN teams ON k = a AND c = b';
  expect((await engine.run(sql, { 'sql.joinStrategy': 'lookup' })).rows).toEqual([['red']]);
});

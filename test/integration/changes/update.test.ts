import { randomUUID } from 'node:crypto';
import { beforeAll, expect, test } from 'vitest';
import { advance } from '../../../lib/job/advance.js';
import { JobRecords } from '../../../lib/job/job-records.js';
import { submitJob } from '../../../lib/job/lifecycle.js';
import type { Store } from '../../../lib/store/store.js';
import { tokenfan } from '../../support/cli.js';
import { useSql } from './support.js';

const { keyspace, runner, compile, sql, rowsOf, writesOf, cql } = useSql('update');

/** To the nearest thousand seconds. */
const ttlsOf = async (select: string) =>
  (await cql(select)).map((row) => row.map((ttl) => (ttl === null ? null : Math.round(Number(ttl) / 1000))));

/** Runs a statement as though its step had started this long ago. */
async function late(seconds: number, text: string) {
  const { ports } = runner;
  const store: Store = Object.create(ports.store);
  store.create = (key, bytes) => {
    if (!key.endsWith('waves/0.json')) return ports.store.create(key, bytes);
    const wave = JSON.parse(Buffer.from(bytes).toString());
    wave.clock.now = new Date(Date.now() - seconds * 1000).toISOString();
    return ports.store.create(key, Buffer.from(JSON.stringify(wave)));
  };
  const run = await submitJob(store, randomUUID(), compile(text));
  expect(await advance({ ...ports, store }, run)).toEqual({ state: 'ended', status: 'succeeded' });
  return (await new JobRecords(store, run.jobId).totals(1).readOrThrow()).counts;
}

beforeAll(() =>
  keyspace.run(
    'CREATE TABLE cells (id int PRIMARY KEY, a int, b int, l list<int>)',
    'CREATE TABLE fading (id int PRIMARY KEY, a int) WITH default_time_to_live = 9000',
    'CREATE TABLE wide (p int, c int, v decimal, w decimal, l list<int> STATIC, PRIMARY KEY (p, c))',
    'CREATE TYPE pair (a int, b int, c int)',
    'CREATE TABLE parts (id int PRIMARY KEY, m map<text, int>, s set<decimal>, l list<int>, u pair)',
    'CREATE TABLE hits (id int PRIMARY KEY, n counter)',
  ),
);

test('a cell keeps its expiry, and a new one takes that of its row, however late the write', async () => {
  await keyspace.run(
    'INSERT INTO cells (id, a) VALUES (1, 1) USING TTL 5000',
    'UPDATE cells USING TTL 7000 SET l = [1] WHERE id = 1',
    'INSERT INTO cells (id, a) VALUES (2, 2)',
    'UPDATE cells USING TTL 3000 SET l = [2] WHERE id = 2',
  );
  await late(4000, 'UPDATE cells SET a = a + 1, b = a, l = list_append(l, 9) WHERE id IN (1, 2)');
  expect(await cql('SELECT a, b, l FROM cells WHERE id IN (1, 2)')).toEqual([
    [2, 1, [1, 9]],
    [3, 2, [2, 9]],
  ]);
  expect(await ttlsOf('SELECT id, ttl(a), ttl(b), collection_max(ttl(l)) FROM cells WHERE id IN (1, 2)')).toEqual([
    [0, 5, 7, 7],
    [0, null, null, 3],
  ]);
  await sql('UPDATE cells USING TTL 0 SET a = 0 WHERE id = 1; UPDATE cells USING TTL 2000 SET b = 0 WHERE id = 1');
  expect(await ttlsOf('SELECT ttl(a), ttl(b) FROM cells WHERE id = 1')).toEqual([[null, 2]]);
});

test('a late write has what is left of its TTL, and still replaces the old value when nothing is', async () => {
  await sql('INSERT INTO fading USING TTL 0 VALUES (3, 0), (8, 0), (9, 0)');
  await late(1000, 'INSERT INTO fading USING TTL 3000 VALUES (1, 1)');
  await late(1000, 'INSERT INTO fading VALUES (2, 2)');
  const rows = 'FROM (VALUES (3, 3, 1000), (4, 4, 4000), (5, 5, 0), (6, 6, NULL), (7, 7, 1)) AS v(id, a, life)';
  expect(await late(1000, `INSERT INTO fading OPTIONS (ttl 'life') ${rows}`)).toMatchObject({ rowsWritten: 5 });
  expect(await late(1000, 'INSERT INTO fading USING TTL 5 VALUES (8, 8)')).toMatchObject({ rowsWritten: 1 });
  await late(1000, 'UPDATE fading USING TTL 60 SET a = a WHERE id = 9');
  await expect.poll(() => cql('SELECT id FROM fading'), { timeout: 30_000 }).toEqual([[1], [2], [4], [5], [6]]);
  await sql('UPDATE fading SET a = 0');
  expect((await ttlsOf('SELECT id, ttl(a) FROM fading')).map(([, ttl]) => ttl)).toEqual([2, 8, 3, null, 8]);
  await expect(sql("INSERT INTO fading OPTIONS (ttl 'life') SELECT 9 id, -1 life")).rejects.toThrow(/A TTL must be/);
});

test('each element that stays keeps its expiry, and a new one takes the longest', async () => {
  const add = (ttl: number, what: string) => `UPDATE parts USING TTL ${ttl} SET ${what} WHERE id = 1`;
  await keyspace.run(
    add(6000, "m = {'a': 1, 'x': 0}, s = {1.5}, l = [1, 2], u.a = 1"),
    add(0, "m = m + {'b': 2}, l = l + [1], u.c = 3"),
    add(3000, "m = m + {'c': 3}, s = s + {2.25}, l = l + [3]"),
  );
  const text = `UPDATE parts SET m = map_concat(map_from_entries(list_filter(map_entries(m), lambda e: e.key <> 'x')), MAP {'c': 9, 'd': 4}),
    s = list_append(s, 0), l = list_prepend(7, list_filter(l, lambda x: x <> 2)), u = {'a': u.a + 1, 'b': 5, 'c': u.c}`;
  expect((await tokenfan(['sql', text, '-k', keyspace.name])).stderr).toBe('Updated 1 row.\n');
  const [[json]] = await cql('SELECT JSON m, s, l, u FROM parts WHERE id = 1');
  expect(JSON.parse(String(json))).toEqual({
    m: { a: 1, b: 2, c: 9, d: 4 },
    s: [0, 1.5, 2.25],
    l: [7, 1, 1, 3],
    u: { a: 2, b: 5, c: 3 },
  });
  const inThousands = ['m', 's', 'l', 'u'].map((name) => `[round(t / 1000)::INT FOR t IN ttl(${name})]`);
  expect(await rowsOf(`SELECT ${inThousands} FROM parts`)).toEqual([
    [
      [6, null, 3, null],
      [6, 6, 3],
      [null, 6, null, 3],
      [6, null, null],
    ],
  ]);
  await sql('UPDATE parts SET m = NULL, l = [], u = NULL WHERE id = 1');
  expect(await cql('SELECT m, l, u FROM parts WHERE id = 1')).toEqual([[null, null, null]]);
});

test('a TTL for every column is also that of the row', async () => {
  await keyspace.run('INSERT INTO cells (id, a) VALUES (40, 1)', 'INSERT INTO cells (id, a) VALUES (41, 1)');
  const update = 'UPDATE cells USING TTL 2 SET a = 2';
  const text = `${update}, b = 1, l = [1] WHERE id = 40; ${update} WHERE id = 41`;
  expect((await tokenfan(['sql', text, '-k', keyspace.name])).stderr).toBe('Updated 1 row.\n'.repeat(2));
  await expect
    .poll(() => cql('SELECT id, a FROM cells WHERE id IN (40, 41)'), { timeout: 30_000 })
    .toEqual([[41, null]]);
  expect(await writesOf('UPDATE cells USING TTL 0 SET a = 1, b = 1, l = []')).toEqual([
    expect.stringMatching(/^UPDATE/),
  ]);
});

test('a static list is written once for its partition, and a partition without rows gains none', async () => {
  await sql('INSERT INTO wide (p, c, l) VALUES (1, 1, [7]), (1, 2, [1, 2]), (1, 3, [1, 2]), (2, NULL, [5])');
  await keyspace.run('UPDATE wide SET v = 1.50 WHERE p = 1 AND c = 1');
  expect(await cql('SELECT DISTINCT p, l FROM wide')).toEqual([
    [1, [1, 2]],
    [2, [5]],
  ]);
  const { steps } = await sql(
    `UPDATE wide SET l = list_append(l, 3), w = v; UPDATE wide SET l = list_append(l, 4); UPDATE wide SET v = NULL`,
  );
  expect(steps.map(({ rowsAffected }) => rowsAffected)).toEqual([4, 4, 3]);
  expect((await cql('SELECT p, c, v, w, l FROM wide')).map((row) => row.join('|'))).toEqual([
    '1|1||1.50|1,2,3,4',
    '1|2|||1,2,3,4',
    '1|3|||1,2,3,4',
    '2||||5,3,4',
  ]);
});

test('a counter moves once to its new value, though its row matches twice', async () => {
  await sql(
    `INSERT INTO hits VALUES (1, 10), (2, 20);
     WITH more(id, amount) AS (VALUES (1, 5), (1, 5)) UPDATE hits h SET n = n + amount FROM more WHERE h.id = more.id;
     UPDATE hits SET n = 3 WHERE n > (SELECT avg(n) FROM hits)`,
  );
  expect((await cql('SELECT id, n FROM hits')).map(String)).toEqual(['1,15', '2,3']);
});

test('different values for one cell stop the statement, and equal ones pass', async () => {
  await keyspace.run(
    'CREATE TABLE moves (p text, c int, v int, s int STATIC, PRIMARY KEY (p, c))',
    "INSERT INTO moves (p, c, v) VALUES ('a', 1, 1)",
    "INSERT INTO moves (p, c, v) VALUES ('a', 2, 2)",
  );
  const update = (set: string, rows: string) =>
    `UPDATE moves m SET ${set} FROM (VALUES ${rows}) f(c, x) WHERE m.c = f.c`;
  const { code, stderr } = await tokenfan(['sql', update('v = x', '(1, 5), (2, 6), (2, 7)'), '-k', keyspace.name]);
  expect([code, stderr]).toEqual([1, expect.stringContaining('"v" different values where p = a, c = 2 in')]);
  await expect(sql(update('v = x', '(1, 5), (1, NULL)'))).rejects.toThrow('where p = a, c = 1 in');
  for (const text of [update('s = x', '(1, 5), (2, 6)'), 'UPDATE moves SET s = v'])
    await expect(sql(text, { conf: { 'job.tasks': '3' } })).rejects.toThrow('"s" different values where p = a in');
  expect(await cql('SELECT v, s FROM moves')).toEqual([
    [1, null],
    [2, null],
  ]);
  await sql(update('v = x + m.c, s = x', '(1, 5), (1, 5), (2, 5)'), { conf: { 'job.tasks': '3' } });
  expect(await cql('SELECT v, s FROM moves')).toEqual([
    [6, 5],
    [7, 5],
  ]);
});

test('an overwrite from its own table asks about TTLs, and the advice keeps them', async () => {
  await keyspace.run(
    'CREATE TABLE own (id int PRIMARY KEY, a int, s set<int>)',
    'INSERT INTO own (id, a, s) VALUES (1, 1, {1})',
    'UPDATE own USING TTL 5000 SET s = s + {2} WHERE id = 1',
  );
  const truncating = { conf: { 'confirm.truncate': 'true' } };
  const overwrite = (text: string) => sql(`INSERT OVERWRITE ${text}`, truncating);
  await expect(overwrite('own FROM own')).rejects.toThrow(/some have a TTL.*USING TTL/);
  await expect(overwrite('fading FROM fading')).rejects.toThrow('has a default TTL');
  await overwrite('own USING TTL 0 FROM own');
  await overwrite('own FROM own');
  await keyspace.run('INSERT INTO own (id, a) VALUES (2, 2) USING TTL 5000');
  const shared = 'WITH o AS MATERIALIZED (FROM own) SELECT id, sum(a) AS a FROM (FROM o UNION ALL FROM o) GROUP BY id';
  await expect(overwrite(`own ${shared}`)).rejects.toThrow('some have a TTL');
  await expect(sql('UPDATE own SET id = id + 10')).rejects.toThrow("OPTIONS (ttl 'life')");
  await overwrite("own OPTIONS (ttl 'life') SELECT id + 10 AS id, a, coalesce(ttl(a), 0) AS life FROM own");
  expect(await ttlsOf('SELECT id * 1000, ttl(a) FROM own')).toEqual([
    [11, null],
    [12, 5],
  ]);
});

test.each([
  ['UPDATE hits h SET n = n + d FROM (VALUES (1, 5), (1, 6)) f(id, d) WHERE h.id = f.id', /different values/],
  ['UPDATE wide SET c = c + 1', /in the primary key/],
  ['UPDATE cells SET aa = 1', /Did you mean "a"/],
  ['UPDATE cells SET a = unnest([1, 2])', /unnest/],
  ['UPDATE hits SET n = NULL', /cannot be set to null. Set it to 0/],
  ['UPDATE hits USING TTL 5 SET n = 1', /no TTL/],
  ['DELETE FROM hits USING TTL 5', /no TTL/],
  ['CREATE TEMP VIEW v AS FROM cells; DELETE FROM v', /is a view/],
])('refuses %s', (text, message) => expect(sql(text)).rejects.toThrow(message));

test.each([
  ['int', '0x', '0x00000000'],
  ['boolean', '0x02', '0x01'],
  ['varint', '0x0001', '0x01'],
  ['decimal', '0x000000010a', '0x0000000001'],
])('changes the partition of a %s key of %s, beside that of %s', async (type, ...keys) => {
  const [rows, statics] = [`odd_${type}`, `odd_static_${type}`];
  await keyspace.run(
    `CREATE TABLE ${rows} (a int, k ${type}, v int, PRIMARY KEY ((a, k)))`,
    `CREATE TABLE ${statics} (a int, k ${type}, c int, v int STATIC, PRIMARY KEY ((a, k), c))`,
  );
  for (const table of [rows, statics]) {
    const cells = keys.map((bytes) => `blobAs${type}(${bytes})`);
    await keyspace.run(...cells.map((k, at) => `INSERT INTO ${table} (a, k, v) VALUES (1, ${k}, ${at + 1})`));
    await sql(`UPDATE ${table} SET v = v + 10 WHERE v > 0`);
    for (const [at, k] of cells.entries())
      expect(await cql(`SELECT v FROM ${table} WHERE a = 1 AND k = ${k}`)).toEqual([[at + 11]]);
  }
});

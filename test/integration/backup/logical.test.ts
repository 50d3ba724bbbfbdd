import { randomUUID } from 'node:crypto';
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { beforeAll, describe, expect, it } from 'vitest';
import { backupJob, copyJob, diffJob, restoreJob } from '../../../lib/session/operations.js';
import { useKeyspace } from '../../support/cassandra.js';
import { tokenfan } from '../../support/cli.js';
import { EVERY_TYPE, EVERY_TYPE_DDL } from '../../support/every-type.js';
import { type Conf, useEngine } from '../../support/sql/in-process.js';
import { cellsOf, expectSameCells } from '../operations/support.js';
import { filesBelow } from './support.js';

const keyspace = useKeyspace('logical');
const { name, client, run: cql } = keyspace;
const engine = useEngine(keyspace);
const newFolder = () => join(engine.home, `${randomUUID()}/`);
const select = async (query: string) => (await client.execute(query)).rows.map((row) => row.values());

async function backUp(source: string, more = {}, conf: Conf = {}): Promise<string> {
  const location = newFolder();
  await engine.runJob(await backupJob({ source, location, ...more }, engine.workplace(conf)));
  return location;
}

async function restore(location: string, table: string, target = table, more = {}) {
  const request = { source: `old.${name}.${table}`, target, ...more };
  const { report } = await engine.runJob(
    await restoreJob(request, engine.workplace({ 'old/backup.location': location })),
  );
  return { written: report.steps[1].rowsAffected, kept: report.steps.at(-1).result.rows };
}

const query = async (location: string, sql: string, conf: Conf = {}) =>
  (await engine.run(sql, { 'backup.location': location, ...conf })).rows;

it('restores every type with its bytes, write times and expiry, and again with no change', async () => {
  const columns = EVERY_TYPE.map((type) => type.name);
  await cql(
    ...EVERY_TYPE_DDL,
    `CREATE TABLE every (k int, c timeuuid, s text STATIC, ${EVERY_TYPE.map((type) => `${type.name} ${type.cql}`)}, PRIMARY KEY (k, c))`,
  );
  const id = '00000000-0001-11ee-8000-7f0000000000';
  const writes = EVERY_TYPE.flatMap(({ name: column, literals }, at) =>
    literals.map(
      (literal, k) =>
        `UPDATE every USING TIMESTAMP ${1000 + (at % 3)} AND TTL ${at % 2 ? 0 : 5000 + at} SET ${column} = ${literal} WHERE k = ${k} AND c = ${id}`,
    ),
  );
  await Promise.all(writes.map((write) => cql(write)));
  await cql(
    `UPDATE every USING TTL 900 SET c_list = c_list + [7], c_map = c_map + {'c': 3}, c_address.zip = 9, s = 'a' WHERE k = 0 AND c = ${id}`,
    `INSERT INTO every (k, c, c_int, c_uuid, c_timestamp, c_double) VALUES (20, ${id}, blobAsInt(0x), blobAsUuid(0x), blobAsTimestamp(0x), blobAsDouble(0x7ff8000000000123))`,
    "INSERT INTO every (k, s) VALUES (21, 'alone')",
    `INSERT INTO every (k, c) VALUES (22, ${id})`,
  );
  const location = await backUp('every', {}, { 'job.tasks': 3 });
  const cells = (table: string) => cellsOf(client, table, ['k', 'c'], ['s', ...columns]);
  for (let time = 0; time < 2; time++) {
    expect(await restore(location, 'every', 'every_again', { create: true })).toEqual({ written: 10, kept: 0 });
    expectSameCells(await cells('every_again'), await cells('every'));
  }
  const plain = await (await DuckDBInstance.create()).connect();
  const sql = `SELECT c_text, c_decimal, c_list, "writetime(c_text)" FROM '${location}${name}/every/*.parquet' WHERE k = 0`;
  expect((await plain.runAndReadAll(sql)).getRowsJS()).toEqual([['héllo', '1.50', [3, 1, 3, 7], 1001n]]);
});

it('keeps cells of no bytes apart from nulls, and a boolean that is neither 0 nor 1', async () => {
  await cql(
    'CREATE TABLE hollow (k int, c int, n bigint, b boolean, u uuid, PRIMARY KEY (k, c))',
    'INSERT INTO hollow (k, c, n, b, u) VALUES (1, blobAsInt(0x), blobAsBigint(0x), blobAsBoolean(0x), blobAsUuid(0x))',
    'INSERT INTO hollow (k, c) VALUES (1, 0)',
    'INSERT INTO hollow (k, c, b) VALUES (1, 1, blobAsBoolean(0x02))',
  );
  await restore(await backUp('hollow'), 'hollow', 'hollow_again', { create: true });
  const [none, zero] = [Buffer.alloc(0), Buffer.alloc(4)];
  const bytes = 'intAsBlob(c), bigintAsBlob(n), booleanAsBlob(b), uuidAsBlob(u)';
  expect(await select(`SELECT ${bytes} FROM hollow_again`)).toEqual([
    [none, none, none, none],
    [zero, null, null, null],
    [Buffer.from([0, 0, 0, 1]), null, Buffer.from([2]), null],
  ]);
});

it('stores each row at the token that Cassandra gives its key, and keeps a part of the key that has no bytes', async () => {
  await cql(
    'CREATE TABLE placed (a int, b text, t timestamp, c int, v int, PRIMARY KEY ((b, t, a), c))',
    ...["1, 'é', 5, 1", "1, 'é', 5, 2", "2, '', -1, 1", "blobAsInt(0x), 'x', blobAsTimestamp(0x), 1"].map(
      (values) => `INSERT INTO placed (a, b, t, c, v) VALUES (${values}, 0)`,
    ),
  );
  const location = await backUp('placed');
  const plain = await (await DuckDBInstance.create()).connect();
  const sql = `SELECT ("position(*)"::HUGEINT - (1::HUGEINT << 63))::TEXT FROM '${location}${name}/placed/*.parquet' ORDER BY "position(*)"`;
  const tokens = (await select('SELECT token(b, t, a) FROM placed')).map(([token]) => [`${token}`]);
  expect((await plain.runAndReadAll(sql)).getRowsJS()).toEqual(tokens);
  await restore(location, 'placed', 'placed_again', { create: true });
  const keys = (table: string) => select(`SELECT intAsBlob(a), b, timestampAsBlob(t), c FROM ${table}`);
  expect(await keys('placed_again')).toEqual(await keys('placed'));
});

it.each(['list<int>', 'frozen<list<int>>'])('stops at an element of no bytes in a %s', async (type) => {
  const table = `gaps_${type.length}`;
  await cql(
    `CREATE TABLE ${table} (k int PRIMARY KEY, l ${type})`,
    `INSERT INTO ${table} (k, l) VALUES (1, [1, blobAsInt(0x)])`,
  );
  const problem = /Column "?l"? of .* k = \d: an element has zero bytes/;
  await expect(restore(await backUp(table), table)).rejects.toThrow(problem);
  await expect(engine.run(`INSERT INTO ${table} SELECT 2 AS k, l FROM ${table}`)).rejects.toThrow(problem);
});

it('keeps row groups small enough to read back, though wide rows lie among many narrow ones', async () => {
  await cql('CREATE TABLE wide (k int, c int, s int STATIC, t text, PRIMARY KEY (k, c))');
  const text = 'repeat(md5(range::TEXT), CASE WHEN range BETWEEN 500 AND 539 THEN 32000 ELSE 1 END)';
  await engine.run(`INSERT INTO wide SELECT 1 AS k, range AS c, 7 AS s, ${text} AS t FROM range(3000)`);
  const sums = (rows: string) => `SELECT count(*), sum(hash(c::INT, t)) FROM ${rows}`;
  const expected = await engine.run(sums(`(SELECT range AS c, ${text} AS t FROM range(3000))`));
  const location = await backUp('wide');
  expect(await query(location, sums('wide'))).toEqual(expected.rows);
  const plain = await (await DuckDBInstance.create()).connect();
  const largest = `SELECT max(total_uncompressed_size) FROM parquet_metadata('${location}${name}/wide/*.parquet')`;
  expect((await plain.runAndReadAll(largest)).getRowsJS()[0][0]).toBeLessThan(8 * 2 ** 20);
});

it('keeps the order of the ring in a backup of a backup that has static cells', async () => {
  await cql('CREATE TABLE shared (k int, c int, s int STATIC, v int, PRIMARY KEY (k, c))');
  await engine.run('INSERT INTO shared SELECT range // 3 AS k, range AS c, 1 AS s, 1 AS v FROM range(300)');
  await cql('INSERT INTO shared (k, s) VALUES (-1, 1)');
  const again = await backUp('shared', {}, { 'backup.location': await backUp('shared'), 'job.tasks': 1 });
  const plain = await (await DuckDBInstance.create()).connect();
  const stored = await plain.runAndReadAll(`SELECT k, c FROM '${again}${name}/shared/*.parquet'`);
  expect(stored.getRowsJS()).toEqual(await select('SELECT k, c FROM shared'));
});

it('goes on with more memory after it has run out', async () => {
  await cql('CREATE TABLE heavy (k int PRIMARY KEY, t text)');
  await engine.run('INSERT INTO heavy SELECT range AS k, repeat(md5(range::TEXT), 200000) AS t FROM range(4)');
  const [location, id] = [newFolder(), randomUUID()];
  const first = await tokenfan(['backup', `${name}.heavy`, location, '--job-id', id, '--conf', 'task.memoryMB=16']);
  expect(first).toMatchObject({ code: 1, stderr: expect.stringContaining('task.memoryMB') });
  expect(await tokenfan(['jobs', 'resume', id, '--conf', 'task.memoryMB=1024'])).toMatchObject({ code: 0 });
  expect(await query(location, 'SELECT sum(length(t))::INT FROM heavy')).toEqual([[4 * 32 * 200000]]);
});

it('answers as of a later time without what has expired by then', async () => {
  await cql(
    'CREATE TYPE pair (a int, b int)',
    'CREATE TABLE fading (k int, c int, s int STATIC, v int, l list<int>, m map<int, int>, p pair, PRIMARY KEY (k, c))',
    'INSERT INTO fading (k, c, v, l, m, p) VALUES (1, 1, 1, [1], {1: 1}, {a: 1}) USING TTL 1000',
    'UPDATE fading SET l = l + [2], m = m + {2: 2}, p.b = 2 WHERE k = 1 AND c = 1',
    ...[1, 2].map((c) => `INSERT INTO fading (k, c, v) VALUES (2, ${c}, 1) USING TTL 1000`),
    'INSERT INTO fading (k, s) VALUES (2, 5)',
    'INSERT INTO fading (k, c, s, v) VALUES (3, 1, 1, 1) USING TTL 1000',
  );
  const location = await backUp('fading');
  const sql = 'SELECT k, c, s, v, l, m::VARCHAR, p.a, p.b, len(writetime(l))::INT FROM fading ORDER BY ALL';
  expect(await query(location, sql)).toEqual((await engine.run(sql)).rows);
  expect(await query(location, sql, { 'backup.asOf': new Date(Date.now() + 2e6).toISOString() })).toEqual([
    [1, 1, null, null, [2], '{2=2}', null, 2, 1],
    [2, null, 5, null, null, null, null, null, null],
  ]);
});

describe('a table of many rows', () => {
  let location: string;
  beforeAll(async () => {
    await cql('CREATE TABLE many (a text, b int, c int, v int, PRIMARY KEY ((a, b), c))');
    await engine.run(
      "INSERT INTO many SELECT 'p' || range % 50 AS a, range % 7 AS b, range AS c, range AS v FROM range(3000)",
    );
    location = await backUp('many', {}, { 'job.tasks': 4 });
  });

  it('is read by key, by token and beside the live table with no exchange', async () => {
    for (const sql of [
      "SELECT count(*), sum(v) FROM many WHERE a = 'p3' AND b IN (3, 4)",
      'SELECT count(*), max(token(a, b)), min(writetime(v)) FROM many WHERE token(a, b) > 0',
    ])
      expect(await query(location, sql, { 'job.tasks': 7 })).toEqual((await engine.run(sql)).rows);
    const conf = { 'old/backup.location': location, 'job.tasks': 3, 'sql.broadcastThresholdMB': 0 };
    const { rows, report } = await engine.run(`SELECT c FROM old.${name}.many JOIN many USING (a, b, c, v)`, conf);
    expect([rows.length, report.totals.rowsExchanged]).toEqual([3000, 0]);
  });

  const edit = (path: string, change: (bytes: Buffer) => Buffer | string) =>
    writeFileSync(path, change(readFileSync(path)));
  it.each<[string, (folder: string, part: string) => void, string]>([
    ['a changed byte', (_, part) => edit(part, (bytes) => bytes.fill(bytes[99] ^ 1, 99, 100)), 'fails its checksum'],
    ['a part cut short', (_, part) => edit(part, (bytes) => bytes.subarray(1)), 'cut short'],
    ['a lost part', (_, part) => rmSync(part), 'is missing'],
    ['no manifest', (folder) => rmSync(`${folder}manifest.json`), 'not complete'],
    [
      'a changed manifest',
      (folder) => edit(`${folder}manifest.json`, (it) => `${it}`.replace('"last": "', '$&0')),
      'checksum',
    ],
    [
      'a changed schema',
      (folder) => edit(`${folder}schema.cql`, (it) => `${it}`.replace('v int', 'v float')),
      'checksum',
    ],
    [
      'a later format',
      (folder) => edit(`${folder}manifest.json`, (it) => `${it}`.replace('n": 1', 'n": 2')),
      'Upgrade',
    ],
  ])('with %s is refused before its table is made', async (_, damage, message) => {
    const folder = newFolder();
    cpSync(location, folder, { recursive: true });
    damage(folder, filesBelow(folder, /parquet$/).at(-1));
    await expect(restore(folder, 'many', 'never', { create: true })).rejects.toThrow(message);
    await expect(cql('SELECT * FROM never')).rejects.toThrow('does not exist');
  });

  it('is not written over', async () => {
    await expect(backUp('many', { location })).rejects.toThrow('is not empty');
  });

  it('takes a folder that holds only drafts of a claim on it', async () => {
    const folder = newFolder();
    for (const holder of [`.${randomUUID()}.tmp`, '._job.lock']) {
      mkdirSync(join(folder, holder), { recursive: true });
      writeFileSync(join(folder, holder, randomUUID()), '');
    }
    await backUp('many', { location: folder });
    expect(await query(folder, 'SELECT count(*)::INT FROM many')).toEqual([[3000]]);
  });

  it('holds only what was selected', async () => {
    const some = await backUp('many', { where: 'c < 10', exclude: ['v'] });
    expect((await engine.run('FROM many', { 'backup.location': some })).names).toEqual(['a', 'b', 'c']);
    expect(await query(some, 'SELECT count(*)::INT FROM many')).toEqual([[10]]);
  });
});

it('sets null counters, and stops at one that holds another value', async () => {
  await cql(
    'CREATE TABLE hits (k int, c int, total counter STATIC, n counter, other counter, PRIMARY KEY (k, c))',
    ...[1, 2].map((c) => `UPDATE hits SET n = n + ${c}, total = total + 5 WHERE k = 1 AND c = ${c}`),
  );
  const location = await backUp('hits');
  const counts = () => select('SELECT c, n, total FROM hits_again');
  const saved = await select('SELECT c, n, total FROM hits');
  for (let time = 0; time < 2; time++) await restore(location, 'hits', 'hits_again', { create: true });
  expect(await counts()).toEqual(saved);
  await cql('UPDATE hits_again SET n = n + 1 WHERE k = 1 AND c = 2');
  await expect(restore(location, 'hits', 'hits_again')).rejects.toThrow(
    /"n" .* is 3 and the backup has 2, where k = 1, c = 2.*--counters set/,
  );
  await cql('UPDATE hits_again SET other = other + 4 WHERE k = 1 AND c = 1');
  expect((await restore(location, 'hits', 'hits_again', { counters: 'set' })).kept).toBe(0);
  expect(await counts()).toEqual(saved);
  expect((await select('SELECT other FROM hits_again')).map(String)).toEqual(['0', '']);
});

it('adds no value to a deleted counter before it knows what that holds', async () => {
  await cql('CREATE TABLE gone (k int PRIMARY KEY, n counter)', 'UPDATE gone SET n = n + 2 WHERE k IN (1, 2, 3)');
  const location = await backUp('gone');
  const again = (k: number, more = {}) => restore(location, 'gone', 'gone', { where: `k = ${k}`, ...more });
  const held = async (k: number) => String(await select(`SELECT n FROM gone WHERE k = ${k}`));
  await cql(
    'UPDATE gone SET n = n + 3 WHERE k = 2',
    'DELETE FROM gone WHERE k IN (1, 2)',
    'DELETE n FROM gone WHERE k = 3',
  );
  expect([(await again(1)).written, await held(1)]).toEqual([1, '2']);
  await expect(again(2)).rejects.toThrow(/k = 2 was null and is now 5, not 2.*had been deleted/);
  await expect(again(2)).rejects.toThrow('Nothing was written');
  await again(2, { counters: 'set' });
  expect(await held(2)).toBe('2');
  await expect(again(3, { counters: 'set' })).rejects.toThrow('has been deleted, and takes no new value');

  await cql('DELETE FROM gone WHERE k IN (1, 2)');
  const request = { source: `old.${name}.gone`, target: 'gone', where: 'k = 1' };
  await engine.runJob(await copyJob(request, engine.workplace({ 'old/backup.location': location })));
  expect(await held(1)).toBe('2');
});

it('keeps a user type whose fields differ only in case', async () => {
  await cql(
    'CREATE TYPE cased (a int, "A" timeuuid)',
    'CREATE TABLE cases (k int PRIMARY KEY, v cased)',
    'INSERT INTO cases (k, v) VALUES (1, {a: 1, "A": 00000000-0001-11ee-8000-7f0000000000})',
  );
  await restore(await backUp('cases'), 'cases', 'cases_again', { create: true });
  await engine.run('INSERT INTO cases_again SELECT 2, [v][1] FROM cases WHERE v."a:1" = 1');
  const [[saved]] = await select('SELECT v FROM cases');
  expect(await select('SELECT v FROM cases_again')).toEqual([[saved], [saved]]);
});

it('exports what changed between two backups, each as of its own time', async () => {
  await cql(
    'CREATE TABLE daily (k int PRIMARY KEY, v text)',
    ...[1, 2, 3].map((k) => `INSERT INTO daily (k, v) VALUES (${k}, 'old') USING TTL 1000`),
    "INSERT INTO daily (k, v) VALUES (4, 'brief') USING TTL 4",
  );
  const monday = await backUp('daily');
  await cql("UPDATE daily SET v = 'new' WHERE k IN (2, 5)", 'DELETE FROM daily WHERE k = 3');
  await expect.poll(() => select('SELECT k FROM daily WHERE k = 4'), { timeout: 20_000 }).toEqual([]);
  const conf = { 'monday/backup.location': monday, 'tuesday/backup.location': await backUp('daily') };
  const output = join(engine.home, 'changes.csv');
  const request = { source: `monday.${name}.daily`, target: `tuesday.${name}.daily`, output };
  await engine.runJob(await diffJob(request, engine.workplace(conf)));
  expect((await engine.run(`SELECT k, difference, v FROM '${output}' ORDER BY k`)).rows.map(String)).toEqual([
    '2,different,new',
    '3,missing,',
    '4,missing,',
    '5,extra,new',
  ]);
});

it('exports a column, a field and a table that were added between two backups', async () => {
  await cql(
    'CREATE TYPE growing (a int)',
    'CREATE TABLE wider (k int PRIMARY KEY, u growing)',
    'CREATE TABLE later (k int PRIMARY KEY, v int)',
    ...[1, 2, 3].map((k) => `INSERT INTO wider (k, u) VALUES (${k}, {a: 1})`),
    'INSERT INTO later (k, v) VALUES (1, 7)',
  );
  const [monday, tuesday] = [await backUp('wider'), newFolder()];
  await cql(
    'ALTER TABLE wider ADD (added int, more set<int>)',
    'ALTER TYPE growing ADD b int',
    'UPDATE wider SET added = 5, more = {6} WHERE k = 1',
    'UPDATE wider SET u.b = 2 WHERE k = 2',
  );
  const jobs = ['wider', 'later'].map((source) => backupJob({ source, location: tuesday }, engine.workplace()));
  await engine.runJob({ ...(await jobs[0]), steps: (await Promise.all(jobs)).flatMap(({ steps }) => steps) });
  const workplace = engine.workplace({ 'monday/backup.location': monday, 'tuesday/backup.location': tuesday });
  for (const [first, second, isNew] of [
    ['tuesday', 'monday', 'missing'],
    ['monday', 'tuesday', 'extra'],
  ]) {
    const output = join(engine.home, `${first}-{table}.parquet`);
    await engine.runJob(
      await diffJob({ source: `${first}.${name}.*`, target: `${second}.${name}.*`, output }, workplace),
    );
    const rows = async (table: string, items: string) =>
      (await engine.run(`SELECT k, ${items} FROM '${output.replace('{table}', table)}' ORDER BY k`)).rows.map(String);
    expect(await rows('wider', 'columns, added, more, u.b')).toEqual(['1,added,more,5,6,', '2,u,,,2']);
    expect(await rows('later', 'difference, v')).toEqual([`1,${isNew},7`]);
  }
  const some = { source: `tuesday.${name}.wider`, target: `monday.${name}.wider`, where: 'added = 5' };
  expect((await engine.runJob(await diffJob(some, workplace))).rows).toHaveLength(1);
  await expect(engine.runJob(await diffJob({ ...some, target: `monday.${name}.widr` }, workplace))).rejects.toThrow(
    'no table "widr"',
  );
  const dropped = engine.workplace({ 'a/backup.location': tuesday, 'b/backup.location': await backUp('wider') });
  await expect(engine.runJob(await diffJob({ source: `b.${name}.*`, target: `a.${name}.*` }, dropped))).rejects.toThrow(
    'Only the older backup has',
  );
});

it('takes static cells as restored in a partition that has gained rows since', async () => {
  await cql(
    'CREATE TABLE grown (k int, c int, s int STATIC, v int, PRIMARY KEY (k, c))',
    ...[1, 2, 3].map((k) => `INSERT INTO grown (k, s) VALUES (${k}, 1)`),
  );
  const location = await backUp('grown');
  await cql('INSERT INTO grown (k, c) VALUES (1, 1)', 'INSERT INTO grown (k, c, s) VALUES (2, 1, 2)');
  expect((await restore(location, 'grown')).kept).toBe(1);
  const untouched = () => select('SELECT writetime(s) FROM grown WHERE k = 1');
  const before = await untouched();
  expect((await restore(location, 'grown', 'grown', { overrule: true })).kept).toBe(0);
  expect(await untouched()).toEqual(before);
});

it('does not take a table for one whose name differs in case', async () => {
  await cql(
    ...['twin', '"Twin"'].flatMap((table, v) => [
      `CREATE TABLE ${table} (k int PRIMARY KEY, v int)`,
      `INSERT INTO ${table} (k, v) VALUES (${v}, ${v})`,
    ]),
  );
  const location = join(newFolder(), 'both/');
  const jobs = await Promise.all(['twin', 'Twin'].map((source) => backupJob({ source, location }, engine.workplace())));
  await engine.runJob({ ...jobs[0], steps: jobs.flatMap(({ steps }) => steps) });
  await cql('DROP TABLE twin');
  await restore(location, 'twin', 'twin', { create: true });
  expect([await select('SELECT * FROM twin'), await select('SELECT * FROM "Twin"')]).toEqual([[[0, 0]], [[1, 1]]]);
});

it('compares a backup of some rows only with the same rows', async () => {
  await cql(
    'CREATE TABLE some (k int PRIMARY KEY, v int)',
    ...[1, 2].map((k) => `INSERT INTO some (k, v) VALUES (${k}, 1)`),
  );
  const workplace = engine.workplace({ 'old/backup.location': await backUp('some', { where: 'k = 1' }) });
  const request = { source: `old.${name}.some`, target: 'some', repair: true, deleteExtra: true };
  await expect(engine.runJob(await diffJob(request, workplace))).rejects.toThrow('with --where "k = 1"');
  expect((await engine.runJob(await diffJob({ ...request, where: 'k = 1' }, workplace))).rows).toEqual([]);
  expect(await select('SELECT k FROM some')).toHaveLength(2);
});

it('says how many rows newer writes kept out, and overrules them if asked', async () => {
  await cql(
    'CREATE TABLE people (k int PRIMARY KEY, v text, w text)',
    ...[1, 2, 3, 4].map((k) => `INSERT INTO people (k, v) VALUES (${k}, 'old')`),
  );
  const [folder, table] = [newFolder(), `${name}.people`];
  expect(await tokenfan(['backup', table, `${folder}monday`])).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('Backed up 4 rows'),
  });
  await cql(
    "UPDATE people SET v = 'new' WHERE k IN (1, 9)",
    'DELETE FROM people WHERE k = 2',
    "UPDATE people SET w = 'new' WHERE k = 3",
  );
  expect(await tokenfan(['restore', folder, `${name}.*`])).toMatchObject({
    code: 3,
    stdout: '',
    stderr: expect.stringContaining('kept 3 rows from being restored'),
  });
  const overruled = await tokenfan([
    'restore',
    folder,
    table,
    '--backup-name',
    'monday',
    '--overrule',
    '--where',
    'k > 1',
  ]);
  expect(overruled).toMatchObject({ code: 0, stderr: expect.stringContaining('Overruled newer writes in 2 rows') });
  expect((await select('SELECT k, v, w FROM people WHERE k IN (1, 2, 3, 9)')).map(String)).toEqual([
    '1,new,',
    '2,old,',
    '3,old,',
    '9,new,',
  ]);
});

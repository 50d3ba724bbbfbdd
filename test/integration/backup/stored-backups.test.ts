import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { beforeAll, expect, it } from 'vitest';
import { backupJob, restoreJob } from '../../../lib/session/operations.js';
import { useKeyspace } from '../../support/cassandra.js';
import { useEngine } from '../../support/sql/in-process.js';
import { cellsOf, expectSameCells } from '../operations/support.js';

// If this fails, the change cannot read the backups that users have stored. Mend the change; or raise the manifest's
// version, keep reading the old one, and run this file with RECORD_BACKUP_FORMAT set to the new one to add its folder.

const VERSIONS = [1];

const keyspace = useKeyspace('stored_backups');
const engine = useEngine(keyspace);
const folderOf = (version: number | string) => fileURLToPath(new URL(`formats/version-${version}/`, import.meta.url));

const KEY = ['a', 'b', 'c'];
const CELLS = { s: 'text STATIC', n: 'bigint', f: 'double', d: 'decimal', u: 'uuid', m: 'map<text, int>', p: 'pair' };
const ROW = "a = 1 AND b = 'é' AND c = 5";

beforeAll(async () => {
  const columns = Object.entries(CELLS).map((column) => column.join(' '));
  await keyspace.run(
    'CREATE TYPE pair (x int, y text)',
    `CREATE TABLE kept (a int, b text, c timestamp, ${columns}, PRIMARY KEY ((a, b), c))`,
    "INSERT INTO kept (a, b, c, n, f, d, m) VALUES (1, 'é', 5, -7, -0.0, 1.50, {'x': 1}) USING TIMESTAMP 1000",
    `UPDATE kept USING TIMESTAMP 2000 SET m['y'] = 2, p.y = 'z', u = 00000000-0001-11ee-8000-7f0000000000 WHERE ${ROW}`,
    "INSERT INTO kept (a, b, c, n, s) VALUES (2, '', -1, blobAsBigint(0x), 'shared') USING TIMESTAMP 3000",
    "INSERT INTO kept (a, b, s) VALUES (3, 'alone', 'static') USING TIMESTAMP 4000",
  );
  const version = process.env.RECORD_BACKUP_FORMAT;
  if (!version) return;
  await keyspace.run(
    'CREATE TABLE expiring (k int PRIMARY KEY, v int)',
    'INSERT INTO expiring (k, v) VALUES (1, 2) USING TTL 90',
  );
  const request = { source: `${keyspace.name}.*`, location: folderOf(version) };
  await engine.runJob(await backupJob(request, engine.workplace({ 'job.tasks': 1 })));
});

it.each(VERSIONS)('restores and queries a backup of format version %i', async (version) => {
  const { tables } = JSON.parse(readFileSync(`${folderOf(version)}manifest.json`, 'utf8'));
  const conf = { 'old/backup.location': folderOf(version) };
  const [old, target] = [`old.${tables[0].keyspace}`, `restored_${version}`];
  await engine.runJob(await restoreJob({ source: `${old}.kept`, target, create: true }, engine.workplace(conf)));
  const cells = (table: string) => cellsOf(keyspace.client, table, KEY, Object.keys(CELLS));
  expectSameCells(await cells(target), await cells('kept'));

  const rowsOf = async (sql: string) => (await engine.run(sql, { ...conf, 'old/backup.asOf': 'backup' })).rows;
  expect(await rowsOf(`SELECT n FROM ${old}.kept WHERE a = 1 AND b = 'é'`)).toEqual([[-7n]]);
  expect(await rowsOf(`SELECT v, ttl(v) BETWEEN 60 AND 90 FROM ${old}.expiring`)).toEqual([[2, true]]);
});

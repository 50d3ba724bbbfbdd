import { readFileSync } from 'node:fs';
import { beforeAll, expect, it, vi } from 'vitest';
import { driverClient, securedCluster } from '../../../support/cassandra.js';
import { tokenfan } from '../../../support/cli.js';
import { rowsIn, succeeded } from './own-cluster.js';

let asAdmin: (...cql: string[]) => Promise<void>;
let asReader: (...args: string[]) => ReturnType<typeof tokenfan>;

beforeAll(async () => {
  const { host, credentials, caFile } = await securedCluster();
  const admin = driverClient(host, { credentials, sslOptions: { ca: readFileSync(caFile), host: '127.0.0.1' } });
  asAdmin = async (...cql) => {
    for (const statement of cql) await admin.execute(statement);
  };
  const flags = [
    '--host',
    host,
    '--username',
    'reader',
    '--conf',
    `connection.ssl.caFile=${caFile}`,
    '--format',
    'csv',
  ];
  asReader = (...args) => tokenfan([...args, ...flags], { env: { TOKENFAN_PASSWORD: 'reader-password' } });
  await asAdmin(
    "CREATE KEYSPACE guarded WITH replication = {'class': 'SimpleStrategy', 'replication_factor': 1}",
    'CREATE TABLE guarded.open (k int PRIMARY KEY)',
    'CREATE TABLE guarded.closed (k int PRIMARY KEY)',
    'INSERT INTO guarded.open (k) VALUES (1)',
    "CREATE ROLE reader WITH LOGIN = true AND PASSWORD = 'reader-password'",
    'GRANT SELECT ON guarded.open TO reader',
  );
  return () => admin.shutdown();
});

it.each([
  ['SELECT count(*) FROM guarded.closed', 'SELECT permission on <table guarded.closed>'],
  ['DELETE FROM guarded.open WHERE k > 0', 'MODIFY permission on <table guarded.open>'],
  ['CREATE TABLE guarded.mine PARTITIONED BY (k) AS FROM guarded.open', 'CREATE permission'],
])('names the permission that a role lacks for %s', async (sql, permission) => {
  const { code, stdout, stderr } = await asReader('sql', sql);
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  expect(stderr).toMatch(new RegExp(`reader has no ${permission}.*Grant`));
});

it('resumes an overwrite once the permission is granted', async () => {
  const refused = await asReader(
    'sql',
    'INSERT OVERWRITE guarded.open VALUES (2)',
    '--job-id',
    'overwrite',
    '--conf',
    'confirm.truncate=true',
  );
  expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('no MODIFY permission') });
  await asAdmin('GRANT MODIFY ON guarded.open TO reader');
  // The node remembers a role's permissions for two seconds.
  await vi.waitFor(async () => succeeded(await asReader('jobs', 'resume', 'overwrite')), {
    timeout: 60_000,
    interval: 1000,
  });
  expect(rowsIn(succeeded(await asReader('sql', 'FROM guarded.open')))).toEqual(['2']);
});

import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { useKeyspace } from '../../support/cassandra.js';
import { cliHome, tokenfan } from '../../support/cli.js';

const { name, client, run: cql } = useKeyspace('commands');
const backup = `${name}_2`;

it('copies a keyspace, lists its differences in files, and repairs them', async ({ onTestFinished }) => {
  onTestFinished(() => cql(`DROP KEYSPACE IF EXISTS ${backup}`));
  await cql(
    'CREATE TABLE a (k text PRIMARY KEY, v int)',
    'CREATE TABLE b (k int PRIMARY KEY)',
    "INSERT INTO a (k, v) VALUES ('x', 1)",
  );
  const all = [`${name}.*`, `${backup}.*`];
  expect(await tokenfan(['copy', ...all, '--create', '--replication', 'datacenter1=1'])).toMatchObject({
    code: 0,
    stderr: [
      `Copied 1 row from ${name}.a to ${backup}.a.\n`,
      `note: The rows of ${name}.b have only a key, whose write time and TTL cannot be read. In the target they never expire; --key-only-ttl gives another.\n`,
      `Copied 0 rows from ${name}.b to ${backup}.b.\n`,
    ].join(''),
  });

  await cql(`UPDATE ${backup}.a SET v = 2 WHERE k = 'x'`);
  expect((await tokenfan(['diff', ...all, '--output', join(cliHome, '{table}.ndjson')])).code).toBe(3);
  expect(JSON.parse(await readFile(join(cliHome, 'a.ndjson'), 'utf8'))).toEqual({
    difference: 'different',
    k: 'x',
    columns: ['v'],
  });

  const repair = ['diff', `${name}.a`, `${backup}.a`, '--repair'];
  expect(await tokenfan(repair)).toMatchObject({ code: 3, stderr: expect.stringContaining('--overrule') });
  expect(await tokenfan([...repair, '--overrule'])).toMatchObject({ code: 0, stdout: '' });
  expect((await client.execute(`SELECT v FROM ${backup}.a`)).first().v).toBe(1);
});

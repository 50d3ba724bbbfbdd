import { readFile, writeFile } from 'node:fs/promises';
import { advance } from '../../../lib/job/advance.js';
import { cancelJob, submitJob } from '../../../lib/job/lifecycle.js';
import { drive } from '../../../lib/local/drive.js';
import type { Store } from '../../../lib/store/store.js';
import { runTask } from '../../../lib/task/run-task.js';
import { type TestKeyspace, testHost } from '../../support/cassandra.js';
import type { useEngine } from '../../support/sql/in-process.js';

// A fixture is a whole store, an object to a line, with placeholders for all that belongs to one test node.

type Line = { key: string } & ({ record: unknown } | { base64: string });

export const ROWS = 60;
const TARGETS = ['shuffling', 'writing'];

type Placeholders = [placeholder: string, value: string][];

const fixtureOf = (name: number | string): URL => new URL(`formats/version-${name}.jsonl`, import.meta.url);

/** The tables that the jobs of every fixture were planned for. A resume is refused after gc_grace_seconds. */
export async function createTables(keyspace: TestKeyspace): Promise<void> {
  const inserts = Array.from(
    { length: ROWS },
    (_, k) => `INSERT INTO source (k, g, price, seen) VALUES (${k}, ${k % 20}, ${k}.50, ${k * 1000})`,
  );
  await keyspace.run(
    'CREATE TABLE source (k int PRIMARY KEY, g int, price decimal, seen timestamp)',
    ...TARGETS.map(
      (name) => `CREATE TABLE ${name} (g int PRIMARY KEY, ks list<int>) WITH gc_grace_seconds = 1500000000`,
    ),
    `BEGIN UNLOGGED BATCH ${inserts.join('; ')} APPLY BATCH`,
  );
}

async function placeholdersOf({ name, client }: TestKeyspace): Promise<Placeholders> {
  const { rows } = await client.execute(
    `SELECT table_name, id FROM system_schema.tables WHERE keyspace_name = '${name}'`,
  );
  const local = (await client.execute('SELECT cluster_name, host_id FROM system.local')).first();
  return [
    ['@HOST@', testHost()],
    ['@HOST_ID@', String(local.host_id)],
    ['@CLUSTER@', local.cluster_name],
    ['@KEYSPACE@', name],
    ...rows.map(({ table_name, id }): [string, string] => [`@ID_OF_${table_name}@`, String(id)]),
  ];
}

export async function loadFixture(
  version: number | string,
  store: Store,
  keyspace: TestKeyspace,
  more: Placeholders = [],
): Promise<void> {
  let text = await readFile(fixtureOf(version), 'utf8');
  for (const [placeholder, value] of [...(await placeholdersOf(keyspace)), ...more])
    text = text.replaceAll(placeholder, value);
  await store.removeAll('jobs/');
  for (const line of text
    .trimEnd()
    .split('\n')
    .map((each): Line => JSON.parse(each)))
    await store.put(
      line.key,
      'record' in line ? Buffer.from(JSON.stringify(line.record)) : Buffer.from(line.base64, 'base64'),
    );
}

/** Cancels a job when the second task of its `stage` has committed one slice of several. */
export async function interrupt(
  id: string,
  sql: string,
  stage: number,
  { ports, compile }: ReturnType<typeof useEngine>,
): Promise<void> {
  const run = await submitJob(ports.store, id, compile(sql, { 'job.tasks': 2, 'confirm.truncate': true }));
  const store: Store = Object.create(ports.store);
  store.create = async (key, bytes) => {
    if (key.includes(`/stages/${stage}/commits/1/`)) await cancelJob(ports.store, id);
    return ports.store.create(key, bytes);
  };
  for (let next = await advance(ports, run); next.state === 'wave'; next = await advance(ports, run)) {
    for (const task of next.tasks) {
      const attempt = task.stage === stage && task.index === 1 ? 8 : 0;
      await runTask({ ...ports, store }, { ...run, ...task }, { attempt });
    }
  }
}

export async function recordFixture(
  version: number,
  engine: ReturnType<typeof useEngine>,
  keyspace: TestKeyspace,
): Promise<void> {
  const { ports, compile } = engine;
  const finished = compile('SELECT k, price, seen FROM source ORDER BY k', { 'job.tasks': 2 });
  await drive(ports, await submitJob(ports.store, 'finished', finished), (task) => runTask(ports, task));
  const grouped = (id: string) => `INSERT INTO ${id} SELECT g, list(k ORDER BY k) AS ks FROM source GROUP BY g`;
  await interrupt('shuffling', grouped('shuffling'), 0, engine);
  await interrupt('writing', grouped('writing'), 2, engine);
  await saveFixture(version, ports.store, keyspace);
}

export async function saveFixture(
  version: number | string,
  store: Store,
  keyspace: TestKeyspace,
  more: Placeholders = [],
): Promise<void> {
  const lines: Line[] = [];
  for (const key of await store.list('jobs/')) {
    const bytes = Buffer.from((await store.get(key)) ?? []);
    lines.push(
      key.endsWith('.json') ? { key, record: JSON.parse(String(bytes)) } : { key, base64: bytes.toString('base64') },
    );
  }
  let text = lines.map((line) => `${JSON.stringify(line)}\n`).join('');
  for (const [placeholder, value] of [...more, ...(await placeholdersOf(keyspace))])
    text = text.replaceAll(value, placeholder);
  // A fixture stands for what a release has stored, so it is never written again.
  await writeFile(fixtureOf(version), text, { flag: 'wx' });
}

import { beforeAll, describe, expect, it } from 'vitest';
import { indexesUpTo } from '../../../lib/async/concurrently.js';
import { JOB_VERSION } from '../../../lib/job/job.js';
import { JobRecords } from '../../../lib/job/job-records.js';
import { resumeJob } from '../../../lib/job/lifecycle.js';
import { listJobs, readReport } from '../../../lib/job/outcome/report.js';
import { readTrace } from '../../../lib/job/outcome/trace.js';
import { drive } from '../../../lib/local/drive.js';
import { RECORD_FORMAT } from '../../../lib/task/records.js';
import { runTask } from '../../../lib/task/run-task.js';
import { formatJson } from '../../../lib/values/text/format.js';
import { useKeyspace } from '../../support/cassandra.js';
import { useEngine } from '../../support/sql/in-process.js';
import { createTables, loadFixture, ROWS, recordFixture } from './stored-jobs.js';

// If this fails, the change cannot read the jobs that users have stored. Mend the change; or raise RECORD_FORMAT, keep
// reading the old version, and run this file with RECORD_JOB_FORMAT=1 to add a fixture of the new one.

const keyspace = useKeyspace('stored_jobs');
const engine = useEngine(keyspace);
const { ports } = engine;
const GROUPS = 20;

beforeAll(async () => {
  await createTables(keyspace);
  if (process.env.RECORD_JOB_FORMAT) await recordFixture(RECORD_FORMAT, engine, keyspace);
});

/** Gives the rows that the resume wrote, having checked each. */
async function resume(id: string): Promise<number> {
  await drive(ports, await resumeJob(ports.store, id), (task) => runTask(ports, task));
  const { report } = await engine.answerOf(id);
  expect(report).toMatchObject({ status: 'succeeded', epoch: 1, totals: { rowsRead: ROWS, rowsWritten: GROUPS } });
  const { timestamp } = await new JobRecords(ports.store, id).wave(0).readOrThrow();
  const { rows } = await keyspace.client.execute(`SELECT g, ks FROM ${id}`);
  for (const { g, ks } of rows) expect(ks).toEqual([g, g + GROUPS, g + 2 * GROUPS]);
  // Only writes at the stored write time are covered by a deletion at that time.
  await keyspace.run(`DELETE FROM ${id} USING TIMESTAMP ${timestamp} WHERE g IN (${indexesUpTo(GROUPS)})`);
  expect((await keyspace.client.execute(`SELECT g FROM ${id}`)).rows).toEqual([]);
  return rows.length;
}

describe.each(indexesUpTo(RECORD_FORMAT).map((index) => index + 1))('jobs stored in format version %i', (version) => {
  beforeAll(async () => {
    await keyspace.run('TRUNCATE shuffling', 'TRUNCATE writing');
    await loadFixture(version, ports.store, keyspace);
  });

  it('are listed, and give their result', async () => {
    const listed = (await listJobs(ports.store)).map(({ id, status }) => `${id} ${status}`);
    expect(listed).toEqual(['writing cancelled', 'shuffling cancelled', 'finished succeeded']);
    const { names, rows, report } = await engine.answerOf('finished');
    expect(names).toEqual(['k', 'price', 'seen']);
    expect(rows.map(formatJson)).toEqual(
      indexesUpTo(ROWS).map((k) => `[${k},${k}.50,"${new Date(k * 1000).toISOString()}"]`),
    );
    expect(report.totals.rowsRead).toBe(ROWS);
    expect(report.statements).toEqual([expect.stringMatching(/^SELECT .*price/)]);
    expect((await readTrace(ports.store, 'finished')).stages).toHaveLength(report.stages.length);
  });

  it('resume from the middle of a shuffle', async () => {
    const [scan, ...later] = (await readReport(ports.store, 'shuffling')).stages;
    expect([scan.output, scan.tasksDone, scan.progress > 0.5, later]).toEqual(['shuffle', 1, true, []]);
    expect(await resume('shuffling')).toBe(GROUPS);
  });

  it('resume from the middle of a write, and send only the rest', async () => {
    const { stages, totals } = await readReport(ports.store, 'writing');
    const write = stages[2];
    expect([write.output, write.tasksDone, write.progress > 0.5]).toEqual(['write', 1, true]);
    expect(totals.rowsWritten).toBeLessThan(GROUPS);
    expect(await resume('writing')).toBe(GROUPS - totals.rowsWritten);
  });
});

it('refuses to show or resume a job of a later format', async () => {
  await ports.store.put('jobs/writing/job.json', Buffer.from(JSON.stringify({ version: JOB_VERSION + 1 })));
  for (const open of [readReport, resumeJob])
    await expect(open(ports.store, 'writing')).rejects.toMatchObject({ code: 'JOB_TOO_NEW' });
});

it('names a record that is damaged', async () => {
  await ports.store.put('jobs/shuffling/waves/0.json', new Uint8Array());
  await expect(readReport(ports.store, 'shuffling')).rejects.toThrow(/jobs\/shuffling\/waves\/0.json is damaged/);
});

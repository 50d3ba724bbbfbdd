import type { Conf } from '../config/conf.js';
import { resolveSettings } from '../config/settings.js';
import { sum } from '../plan/tree/build.js';
import { type JobFolder, summariesOf } from './job-folder.js';
import type { EpochStart, StageRecord } from './records.js';

/** The settings that a resume may change: they alter a job's pace and room, and never its plan or its rows. */
export function tuningIn(conf: Conf): Conf {
  return Object.fromEntries(
    Object.entries(conf).filter(([key]) => /(^|\/)throttle\.\w+$|^job\.concurrency$|^task\.(memory|disk)MB$/.test(key)),
  );
}

/** A stage under the limits that a resume gave. */
export function withResumeLimits(record: StageRecord, start: EpochStart | undefined): StageRecord {
  const { tuning = {} } = start ?? {};
  const concurrency = resolveSettings(tuning).get('job.concurrency') ?? record.concurrency;
  return { ...record, conf: { ...record.conf, ...tuning }, concurrency };
}

/**
 * How many tasks of the wave can be running at once. It only ever falls, so tasks that each divide a limit by it,
 * whenever they looked, together stay under that limit.
 */
export async function tasksAtOnce(folder: JobFolder, { peers, concurrency }: StageRecord): Promise<number> {
  const unfinished = await Promise.all(
    peers.map(async ({ id, tasks }) => tasks - (await folder.numbersIn(summariesOf(id))).length),
  );
  return Math.max(1, Math.min(concurrency, sum(unfinished)));
}

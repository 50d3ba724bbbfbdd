// Imported ahead of every process of a command. Unlike --cpu-prof, it also saves the profile of a worker that is ended.
import { writeFileSync } from 'node:fs';
import { Session } from 'node:inspector';
import { join } from 'node:path';
import { isMainThread } from 'node:worker_threads';

if (isMainThread) {
  const isWorker = process.send !== undefined;
  const file = join(process.env.BENCH_PROFILES ?? '.', `${isWorker ? 'worker' : 'command'}-${process.pid}.cpuprofile`);
  const session = new Session();
  session.connect();
  session.post('Profiler.enable');
  session.post('Profiler.start');
  process.on('exit', () =>
    session.post('Profiler.stop', (_, { profile }) => writeFileSync(file, JSON.stringify(profile))),
  );
  if (isWorker) process.on('SIGTERM', () => process.exit());
}

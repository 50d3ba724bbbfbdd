import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { stopCluster } from '../lib/dev/local-cluster.js';
import { parseOptions } from './options.js';
import { Race } from './race.js';
import { updateDocs } from './report/docs.js';
import { modelText } from './report/model.js';
import { figuresText } from './report/tables.js';
import { readResults, verdictsOf, writeResults } from './results.js';
import { Testbed } from './testbed/testbed.js';

const options = parseOptions();
const { action, directory, workloads, conf = [], profile, modelConcurrency } = options;
const results = await readResults(options.results, options.scale);

function refuse(message: string): never {
  console.error(message);
  process.exit(2);
}

async function run(): Promise<void> {
  if (process.platform !== 'linux') refuse('The benchmark reads /proc, so it needs Linux.');
  if (results.scale !== options.scale) refuse(`${options.results} is of scale ${results.scale}. Name another file.`);
  // Such figures are not those of the defaults, so they are printed and not kept.
  const save = conf.length > 0 || profile ? async () => {} : () => writeResults(options.results, results);
  const bed = await Testbed.open(directory, { conf, profiles: profile ? join(directory, 'profiles') : undefined });
  const interruption = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => interruption.abort());
  const race = new Race(bed, options, results, save, interruption.signal);
  try {
    for (const workload of workloads) {
      if (interruption.signal.aborted) break;
      const isRight = await race.hold(workload);
      if (!isRight || verdictsOf(results, workload).some(({ outcome }) => outcome === 'missed')) process.exitCode = 1;
    }
  } finally {
    await bed.close();
    await rm(bed.path('scratch'), { recursive: true, force: true });
    if (!options.keepUp) await stopCluster(directory);
  }
  if (interruption.signal.aborted) process.exitCode = 130;
  console.log(figuresText(results, workloads));
}

if (action === 'run') await run();
else if (action === 'down') await stopCluster(directory);
else if (Object.keys(results.workloads).length === 0) refuse(`${options.results} holds no results. Run the benchmark.`);
else if (action === 'docs') await updateDocs(results, modelConcurrency);
else console.log(`${figuresText(results, workloads)}\n\n${await modelText(results, modelConcurrency)}`);

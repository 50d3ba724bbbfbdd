import { join, resolve } from 'node:path';
import { Argument, Command, InvalidArgumentError } from 'commander';
import { tokenfanHome } from '../lib/config/home.js';
import type { Workload } from './workload.js';
import { WORKLOADS } from './workloads/all.js';

const ACTIONS = ['run', 'report', 'docs', 'down'] as const;

interface Flags {
  readonly contenders?: readonly string[];
  readonly rounds: number;
  readonly scale: number;
  readonly append?: boolean;
  readonly warmUp: boolean;
  readonly keepUp?: boolean;
  readonly conf?: readonly string[];
  readonly profile?: boolean;
  readonly modelConcurrency: number;
}

export interface Options extends Flags {
  readonly action: (typeof ACTIONS)[number];
  readonly workloads: readonly Workload[];
  /** Holds the node, its data, and the input files. */
  readonly directory: string;
  readonly results: string;
}

/** `spark` chooses `spark-started` and `spark-cold`. `=spark` would choose only that very name. */
export function isChosen(name: string, choices: readonly string[] | undefined): boolean {
  return choices?.some((choice) => `-${name}-`.includes(`-${choice}-`) || choice === `=${name}`) ?? true;
}

const list = (text: string): string[] => text.split(',');

function count(text: string): number {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number from 1.');
}

function share(text: string): number {
  const [above, below = 1] = text.split('/').map(Number);
  const scale = Number(above) / below;
  if (scale > 0 && Number.isFinite(scale)) return scale;
  throw new InvalidArgumentError('Give a positive number, such as 0.1 or 1/200.');
}

function workloadsOf(text: string): Workload[] {
  const ids = WORKLOADS.map(({ id }) => id);
  const choices = list(text).map((choice) => (ids.includes(choice) ? `=${choice}` : choice));
  const unknown = choices.find((choice) => !ids.some((id) => isChosen(id, [choice])));
  if (unknown === undefined) return WORKLOADS.filter(({ id }) => isChosen(id, choices));
  throw new InvalidArgumentError(`There is no "${unknown}". Choose from ${ids.join(', ')}.`);
}

export function parseOptions(): Options {
  const command = new Command('npm run bench --')
    .addArgument(
      new Argument('[action]', 'measure; print kept results; put them into the docs; stop the node')
        .choices(ACTIONS)
        .default('run'),
    )
    .option('--workloads <names>', `of ${WORKLOADS.map(({ id }) => id).join(', ')}`, workloadsOf)
    .option('--contenders <names>', 'of tokenfan, floor, spark-started, spark-cold, dsbulk, driver', list)
    .option('--rounds <n>', 'timed runs of each contender', count, 3)
    .option('--scale <share>', 'of the full size', share, 1)
    .option('--append', "add to a contender's kept rounds, instead of replacing them")
    .option('--no-warm-up', 'for a node that was kept up and has seen the work')
    .option('--keep-up', 'leave the node running')
    .option('--results <file>', 'the JSON file of results (default: one for each scale)')
    .option('--conf <key=value>', 'a setting for tokenfan; repeatable', (each, all: string[] = []) => [...all, each])
    .option('--profile', "take CPU profiles of tokenfan's processes")
    .option('--model-concurrency <n>', 'tasks at once in the model', count, 1000)
    .addHelpText(
      'after',
      '\nA word, such as size, spark or q09, chooses all that contain it. =tokenfan is that contender alone.',
    )
    .parse();
  const flags = command.opts<Flags & Partial<Pick<Options, 'workloads' | 'results'>>>();
  const directory = join(tokenfanHome(), 'bench');
  return {
    ...flags,
    action: command.processedArgs[0],
    workloads: flags.workloads ?? WORKLOADS,
    directory,
    results: resolve(flags.results ?? join(directory, `results-${flags.scale}.json`)),
  };
}

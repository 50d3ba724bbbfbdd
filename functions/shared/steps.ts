import { createHash } from 'node:crypto';
import { type ErrorRecord, required, toErrorRecord } from '../../lib/errors/error.js';
import type { Advance } from '../../lib/job/advance.js';
import { failRun } from '../../lib/job/lifecycle.js';
import type { Store } from '../../lib/store/store.js';
import { commitsOf, JobFolder } from '../../lib/task/job-folder.js';
import type { Run } from '../../lib/task/ports.js';
import type { TaskResult } from '../../lib/task/run-task.js';
import { FOLDERS } from './names.js';

/** What the state machine sends to a function. */
export interface StepEvent {
  readonly run: Run;
  readonly task?: { readonly stage: number; readonly index: number };
  /** Passing failures since the last progress. */
  readonly outages: number;
  /** Attempts of the task that ran out of memory or time. Its slices stay the smaller for each. */
  readonly crashes?: number;
  /** Those that died, since the last progress. */
  readonly stalls?: number;
  /** How many the task had committed at its last failure. */
  readonly slices?: number;
  /** Of this one state, by Step Functions. */
  readonly retries: number;
}

/** The machine's whole state after a step. `next` is what its Choice states look at. */
export type StepState = Omit<StepEvent, 'retries'> &
  (
    | { readonly next: 'again' | 'done' }
    | { readonly next: 'wait'; readonly waitSeconds: number }
    | { readonly next: 'wave'; readonly tasksKey: string; readonly tasks: number; readonly concurrency: number }
    | { readonly next: 'stop'; readonly failure: null }
  );

/** With the pauses between them, these outlast a node's restart. */
const MOST_TASK_OUTAGES = 8;
/** Fewer: a wrong address is likelier than an outage, and someone is waiting. */
const MOST_PLANNER_OUTAGES = 4;
const MOST_STALLS = 4;
const LONGEST_WAIT_SECONDS = 60;
/** Each cuts slices to a quarter. Past this, they would cost more in requests than they hold. */
export const MOST_SHRINKINGS = 3;

/** Turns the planner's answer into state of a fixed size: a wave's tasks go to the store, for the Map to read. */
export async function planStep(
  store: Store,
  { retries, ...state }: StepEvent,
  cap: number,
  advance: () => Promise<Advance>,
): Promise<StepState> {
  try {
    const answer = await advance();
    if (answer.state === 'ended') return stop(state);
    if (answer.state === 'again') return { ...state, outages: 0, next: 'again' };
    const list = Buffer.from(JSON.stringify(answer.tasks));
    const tasksKey = `${FOLDERS.runs}${state.run.jobId}/waves/${createHash('sha256').update(list).digest('hex')}.json`;
    await store.put(tasksKey, list);
    // Step Functions takes 0 to mean 10,000.
    const concurrency = Math.max(1, Math.min(cap, Math.floor(answer.concurrency)));
    return { ...state, outages: 0, next: 'wave', tasksKey, tasks: answer.tasks.length, concurrency };
  } catch (thrown) {
    return afterOutage(store, state, toErrorRecord(thrown), MOST_PLANNER_OUTAGES);
  }
}

export async function afterTask(
  store: Store,
  { retries, ...state }: StepEvent,
  result: TaskResult,
): Promise<StepState> {
  if (result.outcome === 'failed') {
    if (!result.retryable) return stop(state);
    if (result.error.kind !== 'resource')
      return afterOutage(store, await forgiven(store, state), result.error, MOST_TASK_OUTAGES);
    return { ...state, crashes: (state.crashes ?? 0) + 1, next: 'again' };
  }
  // Stopping fails the Map, which spares a cancelled job the start of its thousands of remaining tasks.
  if (await new JobFolder(store, state.run.jobId).outcome(state.run.epoch).read()) return stop(state);
  return { ...state, outages: 0, next: result.outcome };
}

/** For a task whose invocation died, and so could not say how far it got. */
export async function afterCrash(store: Store, before: State, error: ErrorRecord): Promise<StepState> {
  const state = await forgiven(store, before);
  const stalls = (state.stalls ?? 0) + 1;
  if (stalls < MOST_STALLS) return { ...state, stalls, crashes: (state.crashes ?? 0) + 1, next: 'again' };
  await failRun(store, state.run, error);
  return stop(state);
}

type State = Omit<StepEvent, 'retries'>;

/** A task that has committed more since its last failure starts counting anew, so that a long one is not worn down. */
async function forgiven(store: Store, state: State): Promise<State> {
  const { stage, index } = required(state.task, 'task');
  const commits = new JobFolder(store, state.run.jobId).pathsIn(`${commitsOf(stage)}/${index}`);
  // The store may be what is failing.
  const { length: slices } = await commits.catch(() => []);
  return slices > (state.slices ?? 0) ? { ...state, slices, outages: 0, stalls: 0 } : state;
}

async function afterOutage(store: Store, state: State, error: ErrorRecord, most: number): Promise<StepState> {
  const outages = state.outages + 1;
  if (outages < most && error.kind === 'transient') {
    const waitSeconds = 1 + Math.floor(Math.random() * Math.min(LONGEST_WAIT_SECONDS, 2 ** outages));
    return { ...state, outages, next: 'wait', waitSeconds };
  }
  await failRun(store, state.run, error);
  return stop(state);
}

function stop(state: State): StepState {
  return { ...state, next: 'stop', failure: null };
}

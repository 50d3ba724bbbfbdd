import { BACKUP_CONNECTOR, UNDO_CONNECTOR } from '../connectors/backup/backup-table.js';
import { alwaysFits } from '../connectors/backup/logical/part-columns.js';
import type { BackupOutput } from '../connectors/backup/logical/write-backup.js';
import { draftOf } from '../connectors/files/connector.js';
import { writerOf } from '../connectors/files/formats/index.js';
import type { Drafting, OutputColumn } from '../connectors/files/write/file-output.js';
import { pageColumnsOf, storedFormsOf } from '../connectors/files/write/page-columns.js';
import type { Job, Step } from '../job/job.js';
import { writesTable } from '../job/operation.js';
import type { JobPorts } from '../job/registry.js';
import type { Stage } from '../plan/stages/stage.js';
import { JobFolder } from '../task/job-folder.js';
import { runTask, type TaskResult } from '../task/run-task.js';
import type { TaskId } from '../task/task-context.js';
import { callsUserFunctions, rewritesCells } from '../task/task-functions.js';
import type { WorkerPool } from './worker-pool.js';

/** One JavaScript thread decodes several times faster than a Cassandra node can scan. */
const MOST_TASKS_HERE = 2;
/** These are read before a worker could have started. */
const SMALL_FILE_BYTES = 8 * 2 ** 20;
const SMALL_BACKUP_BYTES = 64 * 2 ** 20;

/** `process.exit` would wait for ever on such a query, as that waits on the main thread. */
function callsBackIntoJavaScript(stage: Stage): boolean {
  const draft = draftOf(stage);
  const decodes = draft && !isText(draft) && draft.columns.some(isSerialized) && !storedFormsOf(stage, draft);
  return (
    stage.encoders.length > 0 || decodes || decodesParts(stage) || rewritesCells(stage) || callsUserFunctions(stage)
  );
}

function decodesParts({ output }: Stage): boolean {
  if (output.kind !== 'sink' || ![BACKUP_CONNECTOR, UNDO_CONNECTOR].includes(output.connector)) return false;
  return !(output.handle as BackupOutput).target.columns.every(({ type }) => alwaysFits(type));
}

const isText = (draft: Drafting | undefined): boolean => draft !== undefined && !writerOf(draft.files).join;
const isSerialized = ({ serialized }: OutputColumn): boolean => serialized !== undefined;

/** Such cells become text in less time than they would take to get into DuckDB. */
const QUICKLY_SPELLED = /^(ascii|text|boolean|(tiny|small|big)?int|counter|decimal|timestamp|(time)?uuid)$/;

function spellsQuickly(stage: Stage): boolean {
  const draft = draftOf(stage);
  const columns = draft?.files.compression === 'none' && pageColumnsOf(stage, draft);
  return columns ? columns.cells.every(({ type }) => QUICKLY_SPELLED.test(type.kind)) : false;
}

/** Other work is waiting for Cassandra or a disk, and SQL, which DuckDB runs on threads of its own. */
function handlesMuchText(stage: Stage): boolean {
  const { inputs, output, tasks } = stage;
  const writesText = isText(draftOf(stage)) && !spellsQuickly(stage);
  return (
    (tasks > 1 && (writesText || output.kind === 'survey')) ||
    inputs.some((input) => input.kind === 'items' && input.scan.size.bytes > SMALL_FILE_BYTES)
  );
}

/** Merging SSTables keeps a JavaScript thread busy. */
function mergesMuch({ inputs }: Stage): boolean {
  return inputs.some(
    (input) => input.kind === 'table' && input.connector === BACKUP_CONNECTOR && input.size.bytes > SMALL_BACKUP_BYTES,
  );
}

function mostTasksHere(stage: Stage): number {
  if (callsBackIntoJavaScript(stage) || handlesMuchText(stage)) return 0;
  return mergesMuch(stage) ? 1 : MOST_TASKS_HERE;
}

function encodesRows(step: Step): boolean {
  if (step.kind === 'catalog' || step.explain === 'plan') return false;
  return step.kind === 'query'
    ? !['result', 'files', 'temporary'].includes(step.sink.kind)
    : writesTable(step.operation);
}

/**
 * Chooses the process for each task. Starting and warming up a worker costs as much CPU time as scanning two million
 * rows, so light tasks run in this process while it has room. A retry always gets a worker.
 */
export class TaskHost {
  private tasksHere = 0;

  constructor(
    private readonly ports: JobPorts,
    private readonly pool: WorkerPool,
  ) {}

  /** Rows for a table are encoded in workers. One is sure to be needed, and the others start when they are. */
  expect({ steps }: Job): void {
    if (steps.some(encodesRows)) this.pool.warm();
  }

  readonly run = async (task: TaskId, attempt: number): Promise<TaskResult> => {
    const record = await new JobFolder(this.ports.store, task.jobId).stage(task.stage).read();
    const staysHere = attempt === 0 && record && this.tasksHere < mostTasksHere(record.stage);
    if (!staysHere) return this.pool.run(task, attempt);
    this.tasksHere++;
    return runTask(this.ports, task).finally(() => this.tasksHere--);
  };
}

import * as z from 'zod';
import { jobSchema } from '../job/job-schema.js';
import { costSchema } from '../job/outcome/cost.js';
import type { ApiOperation } from './routes.js';

const count = z.int().nonnegative();
const countParameter = z.coerce.number().int().nonnegative();
const id = z.string().optional().describe('Names the job. The same job under the same id runs once.');

const script = z.strictObject({
  sql: z.string().describe('Statements, separated by semicolons.'),
  conf: z
    .record(z.string(), z.union([z.string(), z.number(), z.boolean()]))
    .optional()
    .describe('Settings, as for --conf.'),
  params: z
    .record(z.string(), z.union([z.string(), z.number(), z.boolean()]))
    .optional()
    .describe('Values for $name and {name}.'),
  keyspace: z.string().optional(),
  dryRun: z.boolean().optional(),
  id,
});

const jobRequest = z.union([script, jobSchema.extend({ id })]);

export const errorSchema = z.object({
  code: z.string(),
  message: z.string(),
  kind: z.enum(['usage', 'data', 'transient', 'resource', 'fatal', 'internal']),
  details: z.record(z.string(), z.union([z.string(), z.number()])).optional(),
});

const status = z.enum(['running', 'succeeded', 'failed', 'cancelled']);

const summary = z.looseObject({
  id: z.string(),
  title: z.string().optional().describe('Its first words.'),
  status,
  startedAt: z.string(),
  endedAt: z.string().optional(),
  epoch: count.describe('0, and one more for each resume.'),
  error: errorSchema.optional(),
});

const counts = { rowsRead: count, rowsWritten: count, rowsRejected: count, rowsSkipped: count, rowsExchanged: count };

const skipped = z.object({
  table: z.string(),
  keyColumns: z.array(z.string()),
  changed: count.describe('Rows that changed after they were read.'),
  future: count.describe('Rows with a write time that would outlast the change.'),
  latestWriteTime: z.string().optional().describe('The latest of those times, in microseconds.'),
  keys: z.array(z.string()).describe('The first thousand.'),
  file: z.string().describe("The key of an NDJSON file with all of them, in the deployment's bucket."),
});

const report = summary.extend({
  statements: z.array(z.string()).describe('The statement or operation of each step, cut short if it is long.'),
  totals: z.looseObject(counts),
  stages: z.array(z.looseObject({ id: count, step: count, tasks: count, tasksDone: count, ...counts })),
  steps: z
    .array(
      z.looseObject({
        skipped: skipped.optional().describe('The rows that a change left alone.'),
        tombstones: count.optional().describe('Those that a DELETE or MERGE wrote or, in a dry run, would write.'),
      }),
    )
    .describe('What each finished step has to show.'),
  warnings: z
    .array(z.object({ text: z.string(), times: count }))
    .optional()
    .describe('What Cassandra warned of, with one example of each kind.'),
  cost: costSchema.optional().describe('Once the job has ended.'),
});

const step = countParameter.optional().describe('Counted from 0. Default: the last that gives rows.');
const columns = z.array(z.looseObject({ name: z.string(), type: z.string() }));
const accepted = z.object({ id: z.string(), isNew: z.boolean().describe('False if it had been started before.') });

const UPLOAD_PATH = /^(?!(.*\/)?\.{0,2}(\/|$))[^\\\p{Cc}]{1,800}$/u;
const uploadPath = z.string().regex(UPLOAD_PATH, 'must be a relative path with no "." or ".." in it');
const largeFile = z.strictObject({ id: z.string().describe('The job that will read it.'), path: uploadPath });

/** S3 joins no more parts than this into one object. */
export const MOST_PARTS = 10_000;

export interface OperationSchema {
  readonly summary: string;
  readonly query?: z.ZodObject;
  readonly body?: z.ZodType;
  /** The status of a successful answer. The default is 200. */
  readonly status?: number;
  readonly reply: z.ZodType;
}

/** What each operation takes and gives. Requests are checked with these, and the OpenAPI document is made from them. */
export const SCHEMAS = {
  submit: {
    summary: 'Start a job, from statements or from a whole job',
    body: jobRequest,
    status: 202,
    reply: accepted,
  },
  list: {
    summary: 'List jobs, in descending order of id',
    query: z.strictObject({
      limit: countParameter.min(1).max(500).default(100),
      after: z.string().optional().describe("The last page's `next`."),
    }),
    reply: z.object({ jobs: z.array(summary), next: z.string().nullable() }),
  },
  report: { summary: "Read a job's status, progress and cost", reply: report },
  trace: {
    summary: 'Read when each task ran, over which rows, and the errors on the way',
    reply: z.object({
      steps: z.array(z.string()),
      stages: z.array(z.looseObject({ id: count, step: count })),
      errors: z.array(z.object({ at: z.string(), error: errorSchema, retried: z.boolean() })),
    }),
  },
  result: {
    summary: 'Read a page of rows',
    query: z.strictObject({
      step,
      offset: countParameter.default(0).describe("Rows to skip: the last page's `next`."),
      limit: countParameter.min(1).max(100_000).default(1000).describe('A page also ends at 2 MiB.'),
    }),
    reply: z.object({ columns, rows: z.array(z.array(z.unknown())), total: count, next: count.nullable() }),
  },
  resultFiles: {
    summary: "Get links to the Parquet files that hold a step's rows",
    query: z.strictObject({ step, task: countParameter.default(0).describe("The last page's `nextTask`.") }),
    reply: z.object({
      files: z.array(
        z.looseObject({ url: z.string().describe('Needs no signature, and lasts 15 minutes.'), rows: count }),
      ),
      nextTask: count.nullable(),
    }),
  },
  downloads: {
    summary: 'Get links to the files that a job wrote for its caller',
    query: z.strictObject({ after: z.string().optional().describe("The last page's `next`.") }),
    reply: z.object({
      files: z.array(z.object({ path: z.string(), bytes: count, url: z.string() })),
      next: z.string().nullable(),
    }),
  },
  cancel: { summary: 'Cancel a job, unless it has ended', reply: z.object({ id: z.string(), status }) },
  resume: {
    summary: 'Go on with a job that failed or was cancelled',
    body: z.strictObject({
      uncertain: z
        .enum(['fail', 'skip', 'resend'])
        .optional()
        .describe('What to do about writes that may have been applied.'),
      tuning: z
        .record(z.string(), z.string())
        .optional()
        .describe('New values of job.concurrency, task.memoryMB, task.diskMB and the throttle settings.'),
    }),
    status: 202,
    reply: accepted,
  },
  remove: { summary: 'Remove a job that has ended, with its results and files', reply: z.object({ id: z.string() }) },
  explain: {
    summary: 'Plan the last statement, and run nothing',
    body: jobRequest,
    reply: z.looseObject({
      scans: z.array(z.looseObject({})),
      stages: z.array(z.looseObject({})),
      columns: columns.optional().describe('The columns of its rows, if it gives any.'),
    }),
  },
  upload: {
    summary: 'Get links to PUT files to, for a job to read',
    body: z.strictObject({
      id: z.string().describe('The job that will read them.'),
      paths: z.array(uploadPath).max(100),
    }),
    reply: z.object({
      folder: z.string().describe('The location that the paths are below.'),
      urls: z.array(z.string()),
    }),
  },
  uploadParts: {
    summary: 'Get links to PUT the parts of a large file to',
    body: largeFile.extend({
      uploadId: z.string().optional().describe('From an earlier answer. Without it, an upload begins.'),
      parts: z.array(z.int().min(1).max(MOST_PARTS)).max(100).describe('Each but the last needs 5 MiB.'),
    }),
    reply: z.object({ uploadId: z.string(), urls: z.array(z.string()) }),
  },
  completeUpload: {
    summary: 'Join the parts of a large file',
    body: largeFile.extend({
      uploadId: z.string(),
      etags: z.array(z.string()).min(1).max(MOST_PARTS).describe("The ETag header of each part's answer, in order."),
    }),
    reply: z.object({ location: z.string() }),
  },
  deployment: {
    summary: 'Learn what jobs may use',
    reply: z.object({
      clusters: z.array(z.object({ name: z.string(), writable: z.boolean() })),
      locations: z.array(z.object({ location: z.string(), writable: z.boolean() })),
      concurrency: count,
      downloads: z.string().describe('A job may write below this location and its own id, for its caller to fetch.'),
    }),
  },
  doctor: {
    summary: 'Try every node, login and bucket from where tasks run',
    reply: z.object({
      checks: z.array(
        z.object({
          kind: z.enum(['cluster', 'node', 'backup', 'store', 'location']),
          name: z.string(),
          ok: z.boolean(),
          detail: z.string(),
        }),
      ),
    }),
  },
} as const satisfies Record<ApiOperation, OperationSchema>;

type Part<Name extends ApiOperation, Field extends string> =
  (typeof SCHEMAS)[Name] extends Record<Field, infer Schema> ? z.output<Schema> : undefined;

export type QueryOf<Name extends ApiOperation> = Part<Name, 'query'>;
export type BodyOf<Name extends ApiOperation> = Part<Name, 'body'>;
export type ReplyOf<Name extends ApiOperation> = Part<Name, 'reply'>;

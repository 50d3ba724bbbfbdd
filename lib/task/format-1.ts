import { createHash } from 'node:crypto';
import { fatalError } from '../errors/error.js';
import { type CqlType, formatCqlType } from '../values/types/cql-type.js';
import { RECORD_FORMAT } from './records.js';

// Brings the records of format 1 (release 0.1.0) up to date as they are read. Nothing else knows their shape.
// A stage keeps its SQL, its units and its timestamp, so a job goes on exactly where it stopped.

export type Upgrade = (record: unknown) => unknown;

type Old = Readonly<Record<string, unknown>>;

const isObject = (value: unknown): value is Old => typeof value === 'object' && value !== null;
const objectOf = (value: unknown): Old => (isObject(value) ? value : {});
const listOf = (value: unknown): Old[] => (Array.isArray(value) ? value.map(objectOf) : []);

function renamed(value: unknown, names: Readonly<Record<string, string>>): Old {
  return Object.fromEntries(Object.entries(objectOf(value)).map(([key, each]) => [names[key] ?? key, each]));
}

const GRAIN = { grain: 'bucketsPerFile' };
const CELL_FORMAT = { zerosInDoubt: 'zerosAreAmbiguous', groupingInDoubt: 'groupingIsAmbiguous' };

/** Scans of the same files had no name in common, only equal contents. */
function itemsOf(given: unknown): Old {
  const { recipe, ...scan } = objectOf(given);
  const { columns, kind, ...rest } = objectOf(recipe);
  const format = kind === 'text' ? (listOf(rest.layouts)[0]?.format ?? 'csv') : kind;
  const upgraded = listOf(columns).map(({ spelling, ...each }) => ({
    ...each,
    cellFormat: renamed(spelling, CELL_FORMAT),
  }));
  // Offsets into Windows-1252 counted the file's own bytes. Its ASCII reads on as UTF-8, and the rest stops the job.
  const files = listOf(rest.files).map(({ encoding, ...file }) =>
    encoding === 'utf-8' || encoding === 'windows-1252' ? file : { ...file, encoding },
  );
  const layouts = listOf(rest.layouts).map((layout) => ({ ...layout, trims: objectOf(rest.rules).trim }));
  const name = createHash('sha256').update(JSON.stringify(given)).digest('hex');
  return {
    connector: 'files',
    name,
    scan: {
      ...scan,
      format,
      readPlan: { ...rest, files, layouts, kind: kind === 'text' ? kind : 'binary', columns: columns && upgraded },
    },
  };
}

/** A copy did not keep the names of its columns, so an error calls one by its type. */
function encoderOf(spec: Old): Old {
  if (spec.kind !== 'copy') return spec;
  const columns = listOf(spec.columns).map((each) => ({ ...each, column: formatCqlType(each.type as CqlType) }));
  return { ...spec, columns };
}

/** Any plan or expression. */
function treeOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(treeOf);
  if (!isObject(value)) return value;
  if (value.kind === 'file') return { ...value, kind: 'items', ...itemsOf(value.scan) };
  const node = Object.fromEntries(Object.entries(value).map(([key, each]) => [key, treeOf(each)]));
  if (value.encoder) return { ...node, encoder: encoderOf(objectOf(value.encoder)) };
  if (value.kind === 'scan') return { ...node, source: { ...objectOf(value.source), connector: 'cassandra' } };
  return value.kind === 'part' ? { ...node, kind: 'fragment' } : node;
}

function sinkOf({ kind, files, target, ...sink }: Old, facts: Old): Old {
  if (kind === 'result') return { ...sink, connector: files ? 'files' : 'result', handle: files ?? {} };
  const { source, unstaged } = objectOf(target);
  const table = { ...objectOf(source), connector: 'cassandra' };
  const columns = [sink.position, sink.key, sink.sequence, sink.mutation].map((id) => {
    const { label, type } = objectOf(facts[`${id}`]);
    return { id, name: label, type };
  });
  const handle = { ...objectOf(target), source: table };
  return { connector: 'cassandra', handle, columns, order: [], table, stagedBy: unstaged ? undefined : sink.position };
}

function queryOf({ parts, root, sink, ...query }: Old): Old {
  const fragments = listOf(treeOf(parts)).map(({ layout, measured, ...fragment }) => ({
    ...fragment,
    partitioning: renamed(layout, { scheme: 'method' }),
    measured: measured && renamed(measured, GRAIN),
  }));
  return { ...query, fragments, root: treeOf(root), sinks: [sinkOf(objectOf(treeOf(sink)), objectOf(query.columns))] };
}

function inputOf(input: Old): Old {
  if (input.kind === 'file') return { ...itemsOf(input.scan), kind: 'items', name: input.name, columns: input.columns };
  if (input.kind !== 'table') return input;
  const { cql, values, ...table } = input;
  const { countByPaging, ...access } = objectOf(input.access);
  return { ...table, access, connector: 'cassandra', handle: { cql, values, countByPaging } };
}

function outputOf({ kind, ...handle }: Old): Old {
  const toFiles = { kind: 'sink', connector: 'files', handle, note: objectOf(handle.files).location };
  switch (kind) {
    case 'result':
      return { kind: 'sink', connector: 'result', handle: handle.columns, effect: 'result' };
    case 'parts':
      return { ...toFiles, effect: 'draft' };
    case 'publish':
      return { ...toFiles, effect: 'repeatable' };
    case 'survey':
      return { kind, ...itemsOf(handle.scan) };
    case 'write': {
      const { keyspace, table } = objectOf(handle.address);
      return {
        kind: 'sink',
        connector: 'cassandra',
        handle,
        effect: handle.repeatability === 'idempotent' ? 'repeatable' : 'once',
        statements: handle.statements,
        table: { label: `${keyspace}.${table}`, key: listOf(handle.keyColumns).map(({ name }) => name) },
      };
    }
    default:
      return { kind, ...renamed(handle, GRAIN) };
  }
}

function stageOf(given: unknown): Old {
  const stage = objectOf(given);
  const [inputs, encoders] = [listOf(stage.inputs).map(inputOf), listOf(stage.encoders).map(encoderOf)];
  return { ...stage, inputs, encoders, output: outputOf(objectOf(stage.output)) };
}

function unlessCurrent(upgrade: (record: Old) => Old): Upgrade {
  return (given) => {
    const record = objectOf(given);
    if (record.format === undefined) return { ...upgrade(record), format: RECORD_FORMAT };
    if (record.format === RECORD_FORMAT) return record;
    const message = `The job was planned in format ${record.format}, and this tokenfan reads ${RECORD_FORMAT}. Upgrade tokenfan.`;
    throw fatalError('JOB_TOO_NEW', message);
  };
}

export const upgradeStage = unlessCurrent((record) => ({ ...record, stage: stageOf(record.stage) }));

export const upgradeWave = unlessCurrent(({ corrections, ...wave }) => ({
  ...wave,
  hints: corrections,
  query: queryOf(objectOf(wave.query)),
  stages: listOf(wave.stages).map(({ stage, part }) => ({ stage: stageOf(stage), fragment: part })),
}));

/** A commit names one object of a shuffle, and an index all those of a task. */
export const upgradeObjects: Upgrade = (given) => {
  const { object, objects, ...record } = objectOf(given);
  if (objects) return { ...record, objects: listOf(objects).map((each) => renamed(each, GRAIN)) };
  return object ? { ...record, object: renamed(object, GRAIN) } : record;
};

/** An append left no receipts, but noted the file's size first. Gives that size, if such an append has begun. */
export async function sizeBeforeAppend(stage: number, read: (path: string) => Promise<unknown>) {
  const kept = await read(`stages/${stage}/existing`);
  return kept === undefined ? undefined : Number(objectOf(objectOf(kept).existing).bytes ?? 0);
}

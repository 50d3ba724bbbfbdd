import type { ResolvedSetting } from '../config/settings.js';
import { counted, visible } from '../values/text/display.js';
import { columnsOf } from '../values/types/table-schema.js';
import type { PlanEnvironment } from './connector-rules.js';
import { settingsOf, tableLabel } from './context.js';
import { keyCountOf } from './estimate.js';
import type { ResultPartitioning } from './placement/sink.js';
import { type TableRead, tableReadsOf } from './placement/table-reads.js';
import { outputNameOf, type Stage } from './stages/stage.js';
import { readOf } from './stages/table-input.js';
import type { PlannedStage } from './stages/waves.js';
import type { DescribedColumn } from './tree/query.js';
import { nodesOf } from './tree/traverse.js';

interface ScanExplanation {
  readonly stage: number;
  readonly cluster: string;
  readonly table: string;
  readonly access: 'ranges' | 'keys' | 'nearest';
  readonly columns: readonly string[];
  readonly partitionKey: readonly string[];
  readonly clusteringKey: readonly string[];
  readonly pushed: readonly { readonly column: string; readonly op: string }[];
  readonly kept: readonly { readonly sql: string; readonly reason: string }[];
  readonly cql: string;
  readonly estimatedRows: number;
  /** How many places in the query take their rows from it, if several do. */
  readonly uses?: number;
  readonly settings: Readonly<Record<string, ResolvedSetting>>;
}

export interface StageExplanation {
  readonly id: number;
  readonly tasks: number;
  readonly output: ReturnType<typeof outputNameOf>;
  /** Why the output is an exchange. */
  readonly reason?: string;
  readonly files: readonly string[];
  readonly readsStages: readonly number[];
  /** How each join and grouping gets its rows. */
  readonly notes: readonly string[];
  /** The statements that it sends, if it writes. */
  readonly writes?: readonly string[];
  /** The rows, bytes and milliseconds that EXPLAIN ANALYZE measured. */
  readonly actual?: Readonly<Record<string, number>>;
}

export interface Explanation {
  readonly scans: readonly ScanExplanation[];
  readonly stages: readonly StageExplanation[];
  /** What the result's rows are placed by, if that is among its columns. */
  readonly partitioning?: ResultPartitioning;
  /** The columns of the result, if the statement gives rows. */
  readonly columns?: readonly DescribedColumn[];
}

function explainScan({ scan, uses }: TableRead, stage: number, { conf, connectors }: PlanEnvironment): ScanExplanation {
  const read = new Set(scan.columns.map(({ name }) => name));
  return {
    stage,
    cluster: scan.source.cluster,
    table: tableLabel(scan.source),
    access: scan.nearest ? 'nearest' : scan.lookup || keyCountOf(scan) !== undefined ? 'keys' : 'ranges',
    columns: scan.source.schema.columns.map(({ name }) => name).filter((name) => read.has(name)),
    partitionKey: columnsOf(scan.source.schema, 'partition').map(({ name }) => name),
    clusteringKey: columnsOf(scan.source.schema, 'clustering').map(({ name }) => name),
    pushed: scan.pushed.map(({ column, op }) => ({ column, op })),
    kept: scan.kept,
    cql: readOf(scan, connectors.ringSource(scan.source.connector)).text,
    estimatedRows: Math.round(scan.size.rows),
    ...(uses.length > 1 && { uses: uses.length }),
    settings: settingsOf(conf, scan.source).describe(),
  };
}

function noteOn({ output }: Stage): string | undefined {
  if (output.kind === 'survey') return `where the records of ${output.scan.label} start`;
  return output.kind === 'sink' ? output.note : undefined;
}

export function explainStage({ stage, fragment, plan }: Partial<PlannedStage> & { stage: Stage }): StageExplanation {
  return {
    id: stage.id,
    tasks: stage.tasks,
    output: outputNameOf(stage),
    reason: fragment?.reason ?? noteOn(stage),
    files: stage.inputs.flatMap((input) => (input.kind === 'items' ? [input.scan.label] : [])),
    readsStages: [...new Set(stage.inputs.flatMap((input) => (input.kind === 'shuffle' ? [input.stage] : [])))],
    notes: (plan ? nodesOf(plan) : []).flatMap((node) =>
      node.kind === 'aggregate' && node.phase === 'partial'
        ? 'aggregated in part before the exchange'
        : (node.note ?? []),
    ),
    writes: stage.output.kind === 'sink' ? stage.output.statements : undefined,
  };
}

export function explainStages(stages: readonly PlannedStage[], environment: PlanEnvironment): Explanation {
  return {
    scans: stages.flatMap(({ stage, plan }) =>
      tableReadsOf(plan).map((read) => explainScan(read, stage.id, environment)),
    ),
    stages: stages.map(explainStage),
    partitioning: stages.at(-1)?.partitioning,
  };
}

function scanLines(scan: ScanExplanation): string[] {
  const { table, cluster, access, estimatedRows, uses, cql, pushed, kept, settings } = scan;
  const name = cluster === 'default' ? table : `${cluster}.${table}`;
  const given = Object.entries(settings).filter(([, { layer }]) => layer !== 'default');
  return [
    {
      keys: `look up ${name} by key`,
      nearest: `search ${name} by its vector index`,
      ranges: `scan ${name} by token range (about ${counted(estimatedRows, 'row')})${uses ? `, once for ${uses} uses` : ''}`,
    }[access],
    `  ${cql}`,
    ...(pushed.length > 0 ? [`  pushed: ${pushed.map(({ column, op }) => `${column} ${op} …`).join(', ')}`] : []),
    ...kept.map(({ sql, reason }) => `  kept: ${sql} (${reason})`),
    ...given.map(([key, { value, layer }]) => `  ${key} = ${value} (${layer})`),
  ];
}

function outputLines({ output, reason, writes }: StageExplanation): string[] {
  if (writes) return ['→ write', ...writes.map((cql) => `  ${cql}`)];
  return [reason ? `→ ${output}: ${reason}` : `→ ${output}`];
}

function actualLines({ actual }: StageExplanation): string[] {
  if (!actual) return [];
  const rows = (verb: string, count = 0, bytes?: number) =>
    count > 0 && `${verb} ${counted(count, 'row')}${bytes === undefined ? '' : ` (${counted(bytes, 'byte')})`}`;
  const facts = [
    rows('read', actual.rowsRead, actual.bytesRead ?? 0),
    rows('passed on', actual.rowsExchanged, actual.bytesExchanged ?? 0),
    rows('wrote', actual.rowsWritten),
    rows('returned', actual.rowsReturned),
    `took ${actual.milliseconds ?? 0} ms`,
  ];
  return [`actual: ${facts.filter(Boolean).join(', ')}`];
}

export function explanationText({ stages, scans }: Explanation): string {
  return stages
    .flatMap((stage) => {
      const lines = [
        ...scans.filter((scan) => scan.stage === stage.id).flatMap(scanLines),
        ...stage.files.map((label) => `read ${label}`),
        ...stage.readsStages.map((id) => `read stage ${id}`),
        ...stage.notes,
        ...outputLines(stage),
        ...actualLines(stage),
      ];
      return [`Stage ${stage.id}, ${counted(stage.tasks, 'task')}`, ...lines.map((line) => `  ${visible(line)}`)];
    })
    .join('\n')
    .concat('\n');
}

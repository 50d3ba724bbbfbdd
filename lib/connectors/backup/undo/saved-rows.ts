import type { Settings } from '../../../config/settings.js';
import { usageError } from '../../../errors/error.js';
import type { Binding } from '../../../job/connector.js';
import { TIMESTAMPS_PER_STEP } from '../../../job/steps/next-wave.js';
import { MEGABYTE, settingsOf, tableLabel } from '../../../plan/context.js';
import type { TableInput } from '../../../plan/stages/stage.js';
import { addressOf, readOf } from '../../../plan/stages/table-input.js';
import { NULL } from '../../../plan/tree/expr.js';
import type { Scan, ScanColumn, TableSource } from '../../../plan/tree/nodes.js';
import type { Query } from '../../../plan/tree/query.js';
import { type CqlType, hasCellPerElement } from '../../../values/types/cql-type.js';
import {
  type ColumnRole,
  columnsOf,
  hasCounters,
  isKey,
  type SizeEstimate,
} from '../../../values/types/table-schema.js';
import { NO_DECIMAL } from '../../../values/types/type-mapping.js';
import { CASSANDRA_CONNECTOR, type Touch, type WriteTarget } from '../../cassandra/mutations/write-plan.js';
import { hasTimes } from '../../cassandra/operations/table-pair.js';
import { cqlRequestOf } from '../../cassandra/pushdown/cql-request.js';
import type { OpenSchema } from '../../cassandra/schema/cluster-schema.js';
import { serviceOf } from '../../cassandra/service-limits.js';
import { UNDO_CONNECTOR } from '../backup-table.js';
import { folderIn } from '../logical/folder.js';
import { givenItemsOf } from '../logical/given-rows.js';
import type { Change } from '../logical/manifest.js';
import { alwaysFits } from '../logical/part-columns.js';
import { backupOutputOf, withItself } from '../logical/plan-backup.js';
import type { BackupOutput } from '../logical/write-backup.js';

// Under output.undoTo, a sink goes before a change. It reads the rows that the staged statements name, and stores them
// as a logical backup. The change is sent only once that has its manifest.

/** A list that is sent again, or a row that has to follow another, is written up to this much after its step's time. */
const LATEST_WRITE = TIMESTAMPS_PER_STEP - 1n;

export const SAVED_ROWS = 'saved_rows';
export const IS_FOUND = 'is_found';

export interface UndoOutput extends BackupOutput {
  readonly location: string;
  readonly change: Change;
  /** There is one for each of the change's statements. */
  readonly touches: readonly Touch[];
  /** These read a row by its key, and a partition's static cells. A table that is still to be made is not read. */
  readonly reads: { readonly row: TableInput; readonly statics?: TableInput; readonly isNew: boolean };
  /** This gives what was read as the rows of a part. */
  readonly sql: string;
  /** An overwrite loses every row, so a further stage scans them all. */
  readonly scan?: { readonly input: TableInput; readonly sql: string; readonly tasks: number };
  /** In that stage, this is the one before it. */
  readonly earlier?: { readonly id: number; readonly tasks: number };
}

function whyNotUndoable(
  { source, statements, conditional }: WriteTarget,
  touches: readonly Touch[],
): string | undefined {
  const { schema } = source;
  const service = serviceOf(source);
  const untimed = schema.columns.find(
    (column) => !isKey(column) && !hasTimes(source, column) && touches.some(({ cells }) => cells.includes(column.name)),
  );
  if (hasCounters(schema)) return 'a counter has no write times, and cannot be used again once it is deleted';
  if (!service.oldWriteTimes || schema.lacks?.length)
    return `${service.label} does not take the write times of an undo`;
  if (conditional) return 'Cassandra chooses the write time of a conditional write';
  if (statements.some((cql) => /\bTIMESTAMP \?/.test(cql))) return 'its rows have write times of their own';
  if (touches.some(({ isWide }) => isWide))
    return 'it deletes by a part of the key. DELETE FROM … WHERE finds the rows';
  if (untimed) return `before Cassandra 5.0 the server hides when the elements of "${untimed.name}" expire`;
  if (schema.gcGraceSeconds === 0) return 'with a gc_grace_seconds of 0, an undo could bring back what others delete';
  return undefined;
}

/** Reads the columns with these roles, in all the forms that a part is made from. */
function inputOf(
  source: TableSource,
  size: SizeEstimate,
  roles: readonly ColumnRole[],
  how: Partial<Scan>,
): TableInput {
  const columns = source.schema.columns.flatMap((column, at): ScanColumn[] => {
    const { name, type, role } = column;
    if (!roles.includes(role)) return [];
    const cell = { name, type, selector: 'cell', form: 'value', decimal: NO_DECIMAL } as const;
    const times = (kind: 'int' | 'bigint'): CqlType =>
      hasCellPerElement(type) ? { kind: 'list', element: { kind }, frozen: true } : { kind };
    const timed: ScanColumn[] = [
      { ...cell, id: `source_writetime_${at}`, selector: 'writetime', type: times('bigint') },
      { ...cell, id: `source_ttl_${at}`, selector: 'ttl', type: times('int') },
    ];
    return [
      { ...cell, id: `source_bytes_${at}`, form: 'bytes' },
      ...(alwaysFits(type) ? [{ ...cell, id: `source_value_${at}` }] : []),
      ...(hasTimes(source, column) ? timed : []),
      ...(at === 0 ? [{ ...cell, id: 'source_position', form: 'position' as const }] : []),
    ];
  });
  const scan: Scan = { kind: 'scan', source, size, columns, pushed: [], kept: [], ...how };
  const read = readOf(scan, { requestOf: cqlRequestOf });
  return {
    kind: 'table',
    connector: CASSANDRA_CONNECTOR,
    handle: read.handle,
    name: `${SAVED_ROWS}_${roles.join('_')}`,
    address: addressOf(source),
    size,
    columns: read.columns,
    access: how.lookup ? { kind: 'keys', lists: [] } : { kind: 'ranges' },
    feedsWrite: true,
  };
}

function readingOf({ source, createCql, truncate }: WriteTarget, size: SizeEstimate, settings: Settings) {
  const by = (...roles: ColumnRole[]): Scan['lookup'] => {
    const key = columnsOf(source.schema, ...roles);
    return { from: '', keys: key.map(() => NULL), types: key.map(({ type }) => type) };
  };
  const row = inputOf(source, size, ['partition', 'clustering', 'regular'], { lookup: by('partition', 'clustering') });
  const statics =
    columnsOf(source.schema, 'static').length > 0
      ? inputOf(source, size, ['static'], { lookup: by('partition'), reduced: { limit: 1 } })
      : undefined;
  const input = inputOf(source, size, ['partition', 'clustering', 'static', 'regular'], {});
  // The undo decides when a row with only a key expires.
  const pair = withItself(source, { keyOnlyTtl: 0 });
  const tasks = settings.get('job.tasks') ?? size.bytes / MEGABYTE / settings.get('input.split.sizeInMB');
  return {
    reads: { row, statics, isNew: createCql !== undefined },
    sql: `SELECT ${givenItemsOf(pair, IS_FOUND).join(', ')} FROM ${SAVED_ROWS}`,
    scan: truncate ? { input, sql: `SELECT ${givenItemsOf(pair).join(', ')} FROM ${input.name}`, tasks } : undefined,
  };
}

/** Puts the sink that saves rows before the query's write, if the settings ask for one. */
export async function savingRows(
  query: Query,
  { step: { scope }, timestamp, catalog }: Pick<Binding, 'step' | 'timestamp' | 'catalog'>,
  schemas: OpenSchema,
): Promise<Query> {
  const write = query.sinks.find(({ connector }) => connector === CASSANDRA_CONNECTOR);
  const settings = write?.table && settingsOf(scope.conf, write.table);
  const given = settings?.get('output.undoTo');
  if (!write || !settings || given === undefined) return query;
  const target = write.handle as WriteTarget;
  const { source, touches = [], truncate, createCql, statementsId = '' } = target;
  const why = whyNotUndoable(target, touches);
  if (why)
    throw usageError(
      'CANNOT_UNDO',
      `This change to ${tableLabel(source)} could not be undone: ${why}. Leave out --undo-to, and take a backup first.`,
    );

  if (target.rehearses) return query;

  const { schema } = source;
  const location = folderIn(scope, given);
  const [cql, { size }] = createCql
    ? [createCql, { size: { rows: 0, bytes: 0 } }]
    : await Promise.all([(await schemas(source.cluster, settings)).definitionOf(schema), catalog.statistics(source)]);
  const namesIn = (some: readonly Touch[]): string[] => [...new Set(some.flatMap(({ cells }) => cells))];
  const change: Change = {
    cluster: source.cluster,
    startedAt: timestamp,
    firstWrite: target.timestamp ?? timestamp,
    until: String(BigInt(target.timestamp ?? timestamp) + (target.replacesList || target.oneByOne ? LATEST_WRITE : 0n)),
    changed: truncate ? columnsOf(schema, 'static', 'regular').map(({ name }) => name) : namesIn(touches),
    written: namesIn(touches.filter(({ deletes }) => !deletes)),
    truncates: truncate === true,
    writesLists: touches.some(({ lists, deletes }) => !deletes && lists?.length),
    marksRows: truncate === true || touches.some(({ marksRow }) => marksRow),
  };
  const handle: UndoOutput = {
    ...backupOutputOf(withItself(source), `${location}${timestamp}/`, cql),
    ...readingOf(target, size, settings),
    location,
    change,
    touches,
  };
  const columns = [{ id: statementsId, name: 'statements', type: 'BLOB' }];
  const saving = { ...write, connector: UNDO_CONNECTOR, handle, columns };
  const [first, ...rest] = query.sinks.flatMap((sink) => (sink === write ? [saving, write] : [sink]));
  return { ...query, sinks: [first ?? write, ...rest] };
}

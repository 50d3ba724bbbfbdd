import { columnsOf } from '../../values/types/table-schema.js';
import type { ConnectorRules, ScanRequest } from '../connector-rules.js';
import { type PlanContext, tableLabel } from '../context.js';
import { keyCountOf } from '../estimate.js';
import { argumentsOf } from '../tree/expr.js';
import type { Expr, Scan, ScanColumn, TableSource } from '../tree/nodes.js';
import type { Fragment } from '../tree/query.js';
import { printExpr } from '../tree/to-sql.js';
import { columnsIn } from '../tree/traverse.js';
import type { InputKey, KeyQuery, TableAccess, TableAddress, TableInput } from './stage.js';

export function addressOf({ cluster, schema, options, partitioner, sighting }: TableSource): TableAddress {
  return { cluster, keyspace: schema.keyspace, table: schema.name, id: schema.id, options, partitioner, sighting };
}

const cellAt = (columns: readonly ScanColumn[], name: string): number =>
  columns.findIndex((each) => each.name === name && each.selector === 'cell');

/** DuckDB has no table without columns, so a scan that needs none reads one. A position needs all of its key. */
function withNeededColumns(scan: Scan): Scan {
  const { columns, source } = scan;
  const decimal = { width: 1, scale: 0 };
  const key = columnsOf(source.schema, 'partition').map(
    ({ name, type }, at): ScanColumn => ({ id: `key_${at}`, name, type, selector: 'cell', form: 'bytes', decimal }),
  );
  if (columns.length === 0) return { ...scan, columns: key.slice(0, 1).map((each) => ({ ...each, id: 'present' })) };
  if (!columns.some(({ form }) => form === 'position')) return scan;
  return { ...scan, columns: [...columns, ...key.filter(({ name }) => cellAt(columns, name) < 0)] };
}

/** Gives a scan's request, and where its columns are in the pages that answer it. */
export function readOf<Handle>(
  scan: Scan,
  connector: { requestOf(scan: Scan): ScanRequest<Handle> },
): Omit<ScanRequest<Handle>, 'indexes'> & Pick<TableInput, 'columns'> {
  const read = withNeededColumns(scan);
  const { indexes, ...request } = connector.requestOf(read);
  const indexAt = (at: number): number => indexes[at] ?? at;
  const { schema, partitioner } = scan.source;
  const keyIndexes = columnsOf(schema, 'partition').map(({ name }) => indexAt(cellAt(read.columns, name)));
  const columns = read.columns.map((each, at) => ({
    ...each,
    index: indexAt(at),
    ...(each.form === 'position' && { key: { partitioner, indexes: keyIndexes } }),
  }));
  return { ...request, columns };
}

export interface TableInputContext {
  readonly connectors: ConnectorRules;
  readonly name: string;
  readonly feedsWrite: boolean;
  readonly assumedUnder: number | undefined;
  /** The query that gives the keys, if the scan is a look-up that is going to run. */
  readonly keys?: KeyQuery;
}

function accessOf(scan: Scan, { keys, assumedUnder }: TableInputContext): TableAccess {
  const partitionKey = columnsOf(scan.source.schema, 'partition');
  if (keys) return { kind: 'lookup', ...keys, partitionKeyLength: partitionKey.length };
  const limit = typeof scan.reduced === 'object' ? scan.reduced.limit : undefined;
  if (scan.nearest && keyCountOf(scan) === undefined) return { kind: 'keys', lists: [], limit };
  if (keyCountOf(scan) === undefined)
    return { kind: 'ranges', bounds: scan.bounds, limit, assumedUnder: limit === undefined ? assumedUnder : undefined };
  const lists = partitionKey.map(({ name }) => scan.pushed.find(({ column }) => column === name)?.values ?? []);
  return { kind: 'keys', lists, limit };
}

export function tableInputOf(scan: Scan, context: TableInputContext): TableInput {
  const { connector } = scan.source;
  const { handle, columns } = readOf(scan, context.connectors.ringSource(connector));
  return {
    kind: 'table',
    connector,
    handle,
    name: context.name,
    address: addressOf(scan.source),
    size: scan.size,
    columns,
    access: accessOf(scan, context),
    feedsWrite: context.feedsWrite,
    refusesEmpty: scan.source.refusesEmpty,
    key: keyOfScan(scan),
  };
}

/** The partition key, if the scan reads all of it as values. */
function keyOfScan({ source, columns }: Scan): InputKey | undefined {
  const names = columnsOf(source.schema, 'partition').map(({ name }) => name);
  const values = columns.filter(({ selector, form }) => selector === 'cell' && form === 'value');
  const sql = names.flatMap((key) => values.find(({ name }) => name === key)?.id ?? []);
  return sql.length === names.length ? { label: `${names.join(', ')} of ${tableLabel(source)}`, sql } : undefined;
}

/** The key that a fragment was exchanged by, if its rows still carry it. */
export function keyOfFragment({ routing, columns }: Fragment, context: PlanContext): InputKey | undefined {
  const keys: readonly Expr[] =
    routing.kind === 'hash' ? routing.keys : routing.kind === 'ring' ? argumentsOf(routing.position) : [];
  if (keys.length === 0 || !keys.flatMap(columnsIn).every((id) => columns.includes(id))) return undefined;
  return {
    label: keys.map((key) => context.describe(key)).join(', '),
    sql: keys.map((key) => printExpr(key, { column: (id) => id, subquery: () => 'SELECT NULL' })),
  };
}

import { usageError } from '../../../errors/error.js';
import type { OperationBinding, PlannedStep } from '../../../job/connector.js';
import type { OperationStep } from '../../../job/job.js';
import type { Backup, Selection } from '../../../job/operation.js';
import { settingsOf, tableLabel } from '../../../plan/context.js';
import type { TableSource } from '../../../plan/tree/nodes.js';
import type { Query } from '../../../plan/tree/query.js';
import { mapInOrder, Projection } from '../../../sql/bind/context.js';
import type { BoundQuery } from '../../../sql/bind-query.js';
import { tableNameOf } from '../../../sql/scope.js';
import { isKey } from '../../../values/types/table-schema.js';
import { bindOperationQuery, tableView } from '../../cassandra/operations/operation-query.js';
import { refuseUnknownTimes } from '../../cassandra/operations/row-times.js';
import { sideSql, VIEWS } from '../../cassandra/operations/side-sql.js';
import { selectedColumns, TablePair } from '../../cassandra/operations/table-pair.js';
import type { OpenSchema } from '../../cassandra/schema/cluster-schema.js';
import { BACKUP_CONNECTOR } from '../backup-table.js';
import { folderIn } from './folder.js';
import { givenItemsOf } from './given-rows.js';
import type { BackupOutput } from './write-backup.js';

/** Pairs a table with its likeness, so that the SQL of a copy can read it. */
export function withItself(table: TableSource, selection: Omit<Selection, 'source' | 'target'> = {}): TablePair {
  return new TablePair(table, { ...table, cluster: `${table.cluster}'` }, { source: [], target: [], ...selection });
}

export function backupOutputOf(pair: TablePair, folder: string, cql: readonly string[]): BackupOutput {
  const { schema, partitioner } = pair.source;
  const { keyspace, name: table, id } = schema;
  const columns = pair.columns.map(({ source }) => source);
  const { where, percent } = pair.selection;
  return {
    target: { folder, path: `${keyspace}/${table}/`, columns },
    facts: { keyspace, table, id, partitioner, columns: columns.map(({ name }) => name), where, percent },
    cql,
  };
}

async function toParts({ relation, context }: BoundQuery, handle: BackupOutput): Promise<Query> {
  const projection = new Projection(context);
  const columns = await mapInOrder(relation.columns, async ({ name, expr }) => ({
    name,
    id: await projection.idOf(expr),
    type: await context.typeOf(expr),
  }));
  return {
    fragments: context.fragments,
    root: projection.over(relation.plan),
    sinks: [{ connector: BACKUP_CONNECTOR, handle, columns, order: [] }],
    columns: context.columns,
  };
}

export async function bindBackup(
  step: OperationStep,
  backup: Backup,
  binding: OperationBinding,
  schemas: OpenSchema,
): Promise<PlannedStep> {
  const { scope } = step;
  const { catalog } = binding;
  const source = await catalog.table(tableNameOf(backup.source, scope, scope.conf, catalog.clusterNames), 'read');
  const { schema } = source;
  if (schema.isView)
    throw usageError(
      'NOT_SUPPORTED',
      `${tableLabel(source)} is a materialized view. Back up its base table, whose restore makes the view again.`,
    );
  const selected = selectedColumns(schema, backup);
  const lost = schema.columns.find((each) => isKey(each) && !selected.some(({ column }) => column === each));
  if (lost) throw usageError('MISSING_KEY', `A backup keeps the primary key, so "${lost.name}" cannot be excluded.`);
  const pair = withItself(source, backup);
  refuseUnknownTimes(pair);

  const cql = await (await schemas(source.cluster, settingsOf(scope.conf, source))).definitionOf(schema);
  const output = backupOutputOf(pair, folderIn(scope, backup.location), cql);
  const items = givenItemsOf(pair).map((sql, at) => `${sql} AS item_${at}`);
  const sql = `SELECT ${items.join(', ')} FROM ${sideSql(pair, 'source', { selected: true, times: true, position: true })}`;
  const views = [tableView(VIEWS.source, source, scope.conf, 'LOCAL_QUORUM')];
  const finish = (bound: BoundQuery) => toParts(bound, output);
  return { query: await bindOperationQuery(step, { sql, finish }, views, binding), notes: [] };
}

import { FAILED_CHECK } from '../../../duckdb/errors.js';
import { required } from '../../../errors/error.js';
import { equalMeansSameBytes } from '../../../plan/join-keys.js';
import { sqlNameOf } from '../../../sql/bind/sources.js';
import { hasSpellings, respellingName } from '../../../values/cells/canonical-cell.js';
import { partitionerOf, RING_SIZE } from '../../../values/tokens/partitioner.js';
import { hasCellPerElement, quoteName, quoteText } from '../../../values/types/cql-type.js';
import { formatSqlType } from '../../../values/types/sql-type.js';
import { columnsOf, isKey, type TableColumn } from '../../../values/types/table-schema.js';
import { isLossyInSql, NO_DECIMAL, sqlTypeOf } from '../../../values/types/type-mapping.js';
import { wideningName } from '../../../values/types/widening.js';
import { type ColumnPair, hasTimes, isWidened, markerOf, type TablePair } from './table-pair.js';

/**
 * The SQL of copy and diff names a cell by its side, its form and the place of the source's column: `source_bytes_2`,
 * `target_writetime_2`, `source_ttl_2`, `target_value_2`. `source_row` is null exactly where that side has no row, and
 * `key_bytes_0` is a key that comes from either side. Both sides' bytes are those of the target's type.
 */
export type Side = 'source' | 'target';

/** These are the views by which that SQL reads the two tables. */
export const VIEWS = { source: 'the source', target: 'the target' } as const;

const SAMPLE_STEPS = 1_000_000;

export const anyOf = (terms: readonly string[]): string => `(${terms.join(' OR ') || 'false'})`;
export const allOf = (terms: readonly string[]): string => `(${terms.join(' AND ') || 'true'})`;

/** Gives a condition that fails with a message of these parts, to which no advice about expressions is added. */
export const failingSql = (parts: readonly string[]): string =>
  `concat(${[quoteText(FAILED_CHECK), ...parts].join(', ')})::BOOLEAN`;

const nullOf = ({ type }: TableColumn): string => `NULL::${formatSqlType(sqlTypeOf(type, NO_DECIMAL))}`;

function bytesSql(pair: TablePair, side: Side, column: TableColumn): string {
  const bytes = `cell_bytes(${quoteName(sqlNameOf(column, pair.source.schema.columns))})`;
  const widened = side === 'source' && pair.columns.find((each) => each.source === column && isWidened(each));
  return widened ? `${wideningName({ from: column.type, to: widened.target.type })}(${bytes})` : bytes;
}

/** Samples by a run of tokens, which reads less, if both tables have the same ones. Otherwise it hashes the key. */
function sampleTerm(pair: TablePair, side: Side, percent: number): string {
  const { schema, partitioner } = pair.source;
  const partition = columnsOf(schema, 'partition');
  const key = partition.map((column) => quoteName(sqlNameOf(column, schema.columns)));
  const steps = Math.ceil((percent / 100) * SAMPLE_STEPS);
  if (!pair.sharesTokens)
    return `hash(${partition.map((column) => bytesSql(pair, side, column)).join(', ')}) % ${SAMPLE_STEPS} < ${steps}`;
  const end = partitionerOf(partitioner).firstTokenAt((RING_SIZE * BigInt(steps)) / BigInt(SAMPLE_STEPS));
  return `token(${key.join(', ')}) < ${end}`;
}

/** Gives one table as a subquery. The planner reads only the forms that are used. */
export function sideSql(
  pair: TablePair,
  side: Side,
  { selected = false, times = false, position = false } = {},
): string {
  const table = pair[side];
  const sourceColumns = pair.source.schema.columns;
  const columns: { at: number; own: TableColumn; source: TableColumn }[] =
    side === 'source'
      ? sourceColumns.map((own, at) => ({ at, own, source: own }))
      : pair.columns.map(({ at, target, source }) => ({ at, own: target, source }));
  const nameOf = ({ source }: (typeof columns)[number]): string => quoteName(sqlNameOf(source, sourceColumns));
  const lacks = ({ name }: TableColumn): boolean => table.lacks !== 'table' && !!table.lacks?.includes(name);
  const stored = table.schema.columns.filter((column) => !lacks(column));
  const renamed = columns.map(
    (each) => `${lacks(each.own) ? nullOf(each.own) : quoteName(sqlNameOf(each.own, stored))} AS ${nameOf(each)}`,
  );

  const items = columns.flatMap((each) => {
    const [name, { at, own }, many] = [nameOf(each), each, hasCellPerElement(each.own.type) ? '[]' : ''];
    const forms = [
      `${lacks(own) ? 'NULL::BLOB' : bytesSql(pair, side, each.source)} AS ${side}_bytes_${at}`,
      `${name} AS ${side}_value_${at}`,
    ];
    if (!times || !(hasTimes(table, own) || own === markerOf(table))) return forms;
    return [
      ...forms,
      `${lacks(own) ? 'NULL' : `writetime(${name})`}::BIGINT${many} AS ${side}_writetime_${at}`,
      `${lacks(own) || table.schema.lacks?.includes('ttl') ? 'NULL' : `ttl(${name})`}::INTEGER${many} AS ${side}_ttl_${at}`,
    ];
  });
  const neverNull = required(
    columns.find(({ own }) => own.role === 'partition'),
    'a partition key',
  );
  if (position) items.push(`cell_position(${nameOf(neverNull)}) AS ${side}_position`);
  const { where, percent = 100 } = pair.selection;
  const terms = [...(where ? [`(${where}\n)`] : []), ...(percent < 100 ? [sampleTerm(pair, side, percent)] : [])];
  if (side === 'source' && !pair.keepsRowsApart) items.push(`(${allOf(terms)} IS TRUE) AS source_is_selected`);
  return (
    `(SELECT ${items.join(', ')}, cell_bytes(${nameOf(neverNull)}) AS ${side}_row ` +
    `FROM (SELECT ${renamed.join(', ')} FROM ${quoteName(VIEWS[side])}${table.lacks === 'table' ? ' LIMIT 0' : ''}) AS ${quoteName(pair.source.schema.name)}` +
    `${selected && terms.length > 0 ? ` WHERE ${allOf(terms)}` : ''})`
  );
}

/** A partition with only static values has a null clustering key, which has to match another. */
function mayBeNull(pair: TablePair, { source, target }: ColumnPair): boolean {
  const isNullable = (side: Side, column: TableColumn): boolean =>
    !isKey(column) || (column.role === 'clustering' && columnsOf(pair[side].schema, 'static').length > 0);
  return isNullable('source', source) || isNullable('target', target);
}

/**
 * Gives a key column's bytes, such that they are equal where the target takes them for one row. It compares clustering
 * values by their type, so that 1.0 is 1.00 and a short tuple is one that ends in nulls, but finds a partition by its
 * bytes.
 */
export function identitySql(prefix: string, { at, target: { type, role } }: ColumnPair): string {
  const bytes = `${prefix}_bytes_${at}`;
  return role === 'clustering' && hasSpellings(type)
    ? `${respellingName({ type, keepsScale: false })}(${bytes})`
    : bytes;
}

/** The two names are sides, or other prefixes of `_bytes_N`. */
export function sameKey(pair: TablePair, left: string, right: string, key: readonly ColumnPair[] = pair.key): string {
  return allOf(
    key.map(
      (each) =>
        `${identitySql(left, each)} ${mayBeNull(pair, each) ? 'IS NOT DISTINCT FROM' : '='} ${identitySql(right, each)}`,
    ),
  );
}

/** Says how the selected rows of the two tables meet. */
export function joinCondition(pair: TablePair): string {
  // A filter on the partition key makes the planner place rows by its value, so the join has to name that too.
  const values = (pair.selection.where ? pair.having('partition') : [])
    .filter((each) => equalMeansSameBytes(each.target.type) && !isLossyInSql(each.target.type) && !isWidened(each))
    .map(({ at }) => `source_value_${at} IS NOT DISTINCT FROM target_value_${at}`);
  return allOf([sameKey(pair, 'source', 'target'), ...values]);
}

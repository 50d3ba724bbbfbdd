import { hasCellPerElement } from '../../../values/types/cql-type.js';
import { columnsOf, type TableColumn } from '../../../values/types/table-schema.js';
import { timesOfCell, timesOfRow } from '../../cassandra/operations/row-times.js';
import { anyOf } from '../../cassandra/operations/side-sql.js';
import { type ColumnPair, hasTimes, type TablePair } from '../../cassandra/operations/table-pair.js';
import { alwaysFits, bytesOfType, isOddSql, isTimed, isUuid } from './part-columns.js';

function formsOf({ type }: TableColumn): ('bytes' | 'value')[] {
  if (!alwaysFits(type)) return ['bytes'];
  return bytesOfType(type) === 'never' ? ['value'] : ['bytes', 'value'];
}

/** Gives the names of the columns from which a part is written. Their TTLs count from the step's start. */
export function givenNamesOf(columns: readonly TableColumn[]): string[] {
  const ofCells = columns.flatMap((column, at) =>
    [...formsOf(column), ...(isTimed(column) ? ['writetime', 'ttl'] : [])].map((form) => `${form}_${at}`),
  );
  return [...ofCells, 'row_writetime', 'row_ttl', 'statics_ttl', 'ring_position'];
}

const hasStatics = ({ source }: TablePair): boolean => columnsOf(source.schema, 'static').length > 0;

/** A TTL of 0 is for ever, and one that was only assumed is negative. */
const asTtl = (sql: string): string => `nullif(abs(${sql}), 0)`;

function timesOf(pair: TablePair, cell: ColumnPair): string[] {
  const { writetime, ttl } = timesOfCell(pair, cell);
  const { type } = cell.source;
  if (!hasCellPerElement(type) || hasTimes(pair.source, cell.source)) return [writetime, ttl];
  // The server hides the times of elements, so each gets its row's. A collection's first four bytes count them.
  const count = type.kind === 'udt' ? type.fields.length : `('0x' || hex(source_bytes_${cell.at})[:8])::INTEGER`;
  return [writetime, asTtl(ttl)].map((time) => `list_resize([${time}], ${count}, ${time})`);
}

/** A whole number or a uuid needs its bytes only if it has none. Where its presence shows anyway, they are not loaded. */
function bytesOf(pair: TablePair, { at, source }: ColumnPair): string {
  const isInEveryRow = source.role === 'partition' || (source.role === 'clustering' && !hasStatics(pair));
  const exists = isInEveryRow ? 'true' : hasTimes(pair.source, source) && `source_writetime_${at} IS NOT NULL`;
  const [value, bytes] = [`source_value_${at}`, `source_bytes_${at}`];
  return exists && alwaysFits(source.type) && !isOddSql(source.type, value, bytes)
    ? `CASE WHEN ${value} IS NULL AND ${exists} THEN ''::BLOB END`
    : bytes;
}

/** Gives the SQL of those columns, over the source's side of a pair. `exists` is false for a row that was not found. */
export function givenItemsOf(pair: TablePair, exists = 'true'): string[] {
  const ofCells = pair.columns.flatMap((cell) => {
    const { at, source } = cell;
    const forms = { bytes: bytesOf(pair, cell), value: `source_value_${at}${isUuid(source.type) ? '::VARCHAR' : ''}` };
    return [...formsOf(source).map((form) => forms[form]), ...(isTimed(source) ? timesOf(pair, cell) : [])];
  });
  const { schema } = pair.source;
  const [clustering] = columnsOf(schema, 'clustering');
  const isThere = (column: TableColumn): string =>
    `source_${formsOf(column)[0]}_${schema.columns.indexOf(column)} IS NOT NULL`;
  const isRow = clustering && hasStatics(pair) ? isThere(clustering) : 'true';
  const anyStatic = anyOf(pair.having('static').map(({ source }) => isThere(source)));
  const row = timesOfRow(pair);
  return [
    ...ofCells,
    `CASE WHEN ${exists} AND ${isRow} THEN ${row.writetime} END`,
    asTtl(row.ttl),
    `CASE WHEN ${anyStatic} THEN ${asTtl(timesOfRow(pair, 'static').ttl)} ELSE 0 END`,
    'source_position',
  ];
}

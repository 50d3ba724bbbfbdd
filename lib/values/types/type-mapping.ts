import { type CqlScalar, type CqlType, childTypes, sqlFieldNames } from './cql-type.js';
import { type SqlType, simpleType } from './sql-type.js';

/** The DECIMAL that the CQL decimals of one column are computed in. */
export interface DecimalShape {
  readonly width: number;
  readonly scale: number;
}

/** The shape given to a column that does not reach DuckDB as a DECIMAL. */
export const NO_DECIMAL: DecimalShape = { width: 38, scale: 0 };

/**
 * How a serialized cell is handed to DuckDB.
 *
 * - `value`: in the SQL type of `sqlTypeOf`, exactly or not at all.
 * - `bytes`: as a BLOB of the serialized cell, which any value survives.
 * - `text`: as a VARCHAR with every digit, for numbers too wide for any SQL type.
 * - `position`: for a cell of a partition key, as a UBIGINT of the whole key's place on the ring.
 */
export type CellForm = 'value' | 'bytes' | 'text' | 'position';

const SCALAR_NAMES: Readonly<Record<Exclude<CqlScalar, 'decimal'>, string>> = {
  ascii: 'VARCHAR',
  bigint: 'BIGINT',
  blob: 'BLOB',
  boolean: 'BOOLEAN',
  counter: 'BIGINT',
  date: 'DATE',
  double: 'DOUBLE',
  duration: 'INTERVAL',
  float: 'FLOAT',
  inet: 'VARCHAR',
  int: 'INTEGER',
  smallint: 'SMALLINT',
  text: 'VARCHAR',
  time: 'TIME_NS',
  timestamp: 'TIMESTAMPTZ',
  timeuuid: 'UUID',
  tinyint: 'TINYINT',
  uuid: 'UUID',
  // Arithmetic on BIGNUM goes through DOUBLE.
  varint: 'HUGEINT',
};

export function sqlTypeOf(type: CqlType, decimal: DecimalShape): SqlType {
  const of = (child: CqlType): SqlType => sqlTypeOf(child, decimal);
  switch (type.kind) {
    case 'decimal':
      return { kind: 'decimal', width: decimal.width, scale: decimal.scale };
    case 'list':
    case 'set':
      return { kind: 'list', element: of(type.element) };
    case 'vector':
      return { kind: 'array', element: of(type.element), length: type.dimensions };
    case 'map':
      return { kind: 'map', key: of(type.key), value: of(type.value) };
    case 'tuple':
    case 'udt': {
      const names = sqlFieldNames(type);
      return {
        kind: 'struct',
        fields: childTypes(type).map((child, at) => ({ name: `${names[at]}`, type: of(child) })),
      };
    }
    case 'custom':
      return simpleType('BLOB');
    default:
      return simpleType(SCALAR_NAMES[type.kind]);
  }
}

export function sqlTypeOfForm(type: CqlType, form: CellForm, decimal: DecimalShape): SqlType {
  if (form === 'value') return sqlTypeOf(type, decimal);
  return simpleType({ bytes: 'BLOB', text: 'VARCHAR', position: 'UBIGINT' }[form]);
}

const NARROWED_IN_SQL: readonly CqlType['kind'][] = ['decimal', 'varint', 'duration', 'timestamp', 'date'];

/** Whether the SQL type loses something: range, scale, nanoseconds, or the difference between a set and a list. */
export function isLossyInSql(type: CqlType): boolean {
  return NARROWED_IN_SQL.includes(type.kind) || childTypes(type).length > 0;
}

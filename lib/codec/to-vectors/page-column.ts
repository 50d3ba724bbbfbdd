import { dataError, type TokenfanError } from '../../errors/error.js';
import { describeValue } from '../../values/text/format.js';
import type { KeyCells } from '../../values/tokens/partitioner.js';
import { type CqlType, quoteName } from '../../values/types/cql-type.js';
import type { CellForm, DecimalShape } from '../../values/types/type-mapping.js';
import type { Decimal, Value } from '../../values/value.js';

export interface PageColumn {
  /** The column's name in its table, which errors quote. */
  readonly name: string;
  /** The place of its cell in a row. Several columns may share one cell. */
  readonly index: number;
  readonly type: CqlType;
  readonly form: CellForm;
  readonly decimal: DecimalShape;
  /** A column in the form `position` is worked out from these. */
  readonly key?: KeyCells;
}

/** A column with the name of its table, for errors. */
export interface SourceColumn extends PageColumn {
  readonly source: string;
}

/** The error for a value that SQL cannot compute on exactly. `why` continues a sentence: "…, which …". */
export function beyondSql(column: SourceColumn, value: Value, why: string): TokenfanError {
  return dataError('VALUE_OUT_OF_RANGE', explain(column, value, why), {
    details: { table: column.source, column: column.name },
  });
}

/** Its details say what the value needs, so that a job can widen the column and plan again. */
export function decimalTooWide(column: SourceColumn, value: Decimal): TokenfanError {
  const { width, scale } = column.decimal;
  return dataError('DECIMAL_TOO_WIDE', explain(column, value, `does not fit DECIMAL(${width},${scale})`), {
    details: {
      table: column.source,
      column: column.name,
      scale: Math.max(0, value.normalize().scale),
      integerDigits: Math.max(0, value.integerDigits),
    },
  });
}

export function notUtf8({ source, name }: Pick<SourceColumn, 'source' | 'name'>): TokenfanError {
  return dataError(
    'INVALID_UTF8',
    `Column ${quoteName(name)} of ${source} holds text that is not valid UTF-8. ` +
      'Leave the column out, or find and mend the value with textAsBlob() in CQL.',
    { details: { table: source, column: name } },
  );
}

function explain({ source, name, type }: SourceColumn, value: Value, why: string): string {
  const column = quoteName(name);
  const isNumber = type.kind === 'decimal' || type.kind === 'varint';
  return (
    `Column ${column} of ${source} holds ${describeValue(value)}, which ${why}. ` +
    `CAST(${column} AS VARCHAR) reads it exactly${isNumber ? `, and CAST(${column} AS DOUBLE) approximately` : ''}; ` +
    'untouched, the column can always be selected, copied to a table, or unloaded to CSV or JSON.'
  );
}

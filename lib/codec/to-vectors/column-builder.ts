import { fixedSizeOf } from '../../values/cells/cell-layout.js';
import { type CqlType, childTypes } from '../../values/types/cql-type.js';
import { ArrayBuilder, ListBuilder, MapBuilder, StructBuilder } from './container-builders.js';
import type { SourceColumn } from './page-column.js';
import { PositionBuilder } from './position-builder.js';
import {
  BooleanBuilder,
  DateBuilder,
  DecimalBuilder,
  DurationBuilder,
  NarrowBuilder,
  TimeBuilder,
  TimestampBuilder,
  UuidBuilder,
  VarintBuilder,
  WordBuilder,
} from './scalar-builders.js';
import { BlobBuilder, FormattedBuilder, TextBuilder } from './string-builders.js';
import type { VectorBuilder } from './vector-builder.js';

/** The builder for a vector of the column's `sqlTypeOfForm`. */
export function columnBuilder(column: SourceColumn): VectorBuilder {
  if (column.key) return new PositionBuilder(column.key);
  if (column.form === 'bytes') return new BlobBuilder();
  return column.form === 'text' ? new FormattedBuilder(column.type) : valueBuilder(column.type, column);
}

function valueBuilder(type: CqlType, column: SourceColumn): VectorBuilder {
  const children = (): VectorBuilder[] => childTypes(type).map((child) => valueBuilder(child, column));
  switch (type.kind) {
    case 'boolean':
      return new BooleanBuilder(1);
    case 'tinyint':
      return new NarrowBuilder(1);
    case 'smallint':
      return new NarrowBuilder(2);
    case 'int':
    case 'float':
      return new WordBuilder(4);
    case 'bigint':
    case 'counter':
    case 'double':
      return new WordBuilder(8);
    case 'varint':
      return new VarintBuilder(16, column);
    case 'decimal':
      return new DecimalBuilder(column);
    case 'ascii':
    case 'text':
      return new TextBuilder(column);
    case 'blob':
    case 'custom':
      return new BlobBuilder();
    case 'inet':
      return new FormattedBuilder(type);
    case 'uuid':
    case 'timeuuid':
      return new UuidBuilder(16);
    case 'date':
      return new DateBuilder(4, column);
    case 'time':
      return new TimeBuilder(8, column);
    case 'timestamp':
      return new TimestampBuilder(8, column);
    case 'duration':
      return new DurationBuilder(16, column);
    case 'list':
    case 'set':
      return new ListBuilder(valueBuilder(type.element, column));
    case 'map':
      return new MapBuilder(new StructBuilder(children()), type.key, column);
    case 'tuple':
    case 'udt':
      return new StructBuilder(children());
    case 'vector':
      return new ArrayBuilder(valueBuilder(type.element, column), type.dimensions, fixedSizeOf(type.element));
  }
}

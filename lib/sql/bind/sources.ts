import { tableLabel } from '../../plan/context.js';
import { ROWS_PER_PARTITION } from '../../plan/estimate.js';
import { callOf, cast, column } from '../../plan/tree/expr.js';
import { type Expr, ITEM_ORDER, type ItemScan, type ScanColumn, type TableSource } from '../../plan/tree/nodes.js';
import { type CqlType, hasCellPerElement, namesInSql } from '../../values/types/cql-type.js';
import { formatSqlType, type SqlField } from '../../values/types/sql-type.js';
import { columnsOf, type SizeEstimate, type TableColumn } from '../../values/types/table-schema.js';
import { type CellForm, type DecimalShape, sqlTypeOf, sqlTypeOfForm } from '../../values/types/type-mapping.js';
import type { InspectedItems } from '../catalog.js';
import { mayNotFit } from './cells.js';
import { type BindContext, widthOf } from './context.js';
import { type NamedColumn, type Relation, sameName } from './relation.js';
import { keyed } from './timeuuids.js';

interface TableFacts {
  readonly kind: 'table';
  readonly source: TableSource;
  readonly size: SizeEstimate;
  decimalOf(column: string): DecimalShape;
}

interface ItemFacts extends InspectedItems {
  readonly name: string;
  readonly kind: 'items';
}

export type SourceFacts = TableFacts | ItemFacts;

export function sqlNameOf(own: TableColumn, all: readonly TableColumn[]): string {
  const namesakes = all.filter(({ name }) => sameName(name, own.name));
  return namesInSql(namesakes.map(({ name }) => name))[namesakes.indexOf(own)] ?? own.name;
}

export function fieldsOf(facts: SourceFacts): readonly SqlField[] {
  if (facts.kind === 'items') return facts.scan.columns;
  const { columns } = facts.source.schema;
  return columns.map((each) => ({
    name: sqlNameOf(each, columns),
    type: sqlTypeOf(each.type, facts.decimalOf(each.name)),
  }));
}

/** A row's bytes, shared among the columns whose type does not fix their width. */
function variableWidthOf(fields: readonly SqlField[], { rows, bytes }: SizeEstimate): number {
  const fixed = fields.map(({ type }) => widthOf(formatSqlType(type), 0));
  const rest = bytes / Math.max(1, rows) - fixed.reduce((total, each) => total + each, 0);
  return Math.max(8, rest / Math.max(1, fixed.filter((each) => each === 0).length));
}

function itemRelation({ rawFields, ...facts }: ItemFacts, context: BindContext): Relation {
  const { scan } = facts;
  const variableWidth = variableWidthOf(scan.columns, scan.size);
  const read: ItemScan['columns'][number][] = [];
  const add = (name: string, label: string, type: string): Expr => {
    const id = context.newColumn(label, type, { width: widthOf(type, variableWidth) });
    read.push({ name, id });
    return column(id);
  };
  const columns = scan.columns.map(({ name, type }): NamedColumn => {
    const [guess, raw] = [formatSqlType(type), rawFields?.get(name)];
    const expr = add(name, name, guess);
    const cell = scan.cells && Object.hasOwn(scan.cells, name) ? scan.cells[name] : undefined;
    if (cell) {
      const bytes = cell.bytes === undefined ? undefined : add(cell.bytes, name, 'BLOB');
      return { name, expr: keyed(expr, cell.cql), cql: cell.cql, bytes };
    }
    const cql = Object.hasOwn(scan.serialized, name) ? scan.serialized[name] : undefined;
    if (!raw) return { name, expr, cql, bytes: cql && expr };
    context.guessesTypes = true;
    const spelling = { label: `Column ${name} of ${scan.label}`, guess, formatFor: raw.formatFor };
    return { name, expr, spelling, field: raw.column === undefined ? expr : add(raw.column, name, 'VARCHAR') };
  });
  const place = add(ITEM_ORDER, 'row number', 'BIGINT');
  return {
    plan: { ...facts, columns: read },
    columns,
    order: [{ expr: place, direction: 'ASC NULLS LAST' }],
    ...(!scan.isOrdered && { isSourceOrder: true }),
  };
}

/** Offers every form of every column. Pruning keeps those that the query uses. */
function tableRelation(facts: TableFacts, context: BindContext): Relation {
  const { source, size } = facts;
  const { schema } = source;
  const variableWidth = variableWidthOf(fieldsOf(facts), size);
  const partitionKey = columnsOf(schema, 'partition');
  const partitions = size.rows / (columnsOf(schema, 'clustering').length > 0 ? ROWS_PER_PARTITION : 1);
  const read: ScanColumn[] = [];
  const add = (name: string, selector: ScanColumn['selector'], type: CqlType, form: CellForm = 'value'): Expr => {
    const decimal = facts.decimalOf(name);
    const label = selector === 'cell' ? name : `${selector}(${name || tableLabel(source)})`;
    const width = widthOf(formatSqlType(sqlTypeOf(type, decimal)), variableWidth);
    const distinct =
      selector === 'cell' && partitionKey.length === 1 && partitionKey[0]?.name === name ? partitions : undefined;
    const id = context.newColumn(label, formatSqlType(sqlTypeOfForm(type, form, decimal)), { width, distinct });
    read.push({ id, name, selector, type, form, decimal });
    return column(id);
  };
  const textOf = ({ name, type }: TableColumn): Expr | undefined => {
    if (type.kind !== 'timestamp') return mayNotFit(type) ? add(name, 'cell', type, 'text') : undefined;
    // DuckDB's own spelling wherever DuckDB can hold the instant.
    const text = add(name, 'cell', type, 'text');
    return callOf('coalesce', [cast(cast(text, 'TIMESTAMPTZ', 'TRY_CAST'), 'VARCHAR'), text]);
  };

  const token = add('', 'token', { kind: source.partitioner === 'murmur3' ? 'bigint' : 'varint' });
  const columns = schema.columns.map((each): NamedColumn => {
    const { name, type, role } = each;
    const hasTimes = source.showsMarkers || (role !== 'partition' && role !== 'clustering');
    // Each element of a collection that is not frozen is a cell of its own.
    const perCell = (kind: 'int' | 'bigint'): CqlType =>
      hasCellPerElement(type) ? { kind: 'list', element: { kind }, frozen: true } : { kind };
    return {
      name: sqlNameOf(each, schema.columns),
      cql: type,
      expr: keyed(add(name, 'cell', type), type),
      bytes: add(name, 'cell', type, 'bytes'),
      text: textOf(each),
      ttl: hasTimes ? add(name, 'ttl', perCell('int')) : undefined,
      writetime: hasTimes ? add(name, 'writetime', perCell('bigint')) : undefined,
      position: role === 'partition' ? add(name, 'cell', type, 'position') : undefined,
      token:
        role === 'partition'
          ? { expr: token, index: partitionKey.indexOf(each), count: partitionKey.length, source }
          : undefined,
    };
  });
  return { plan: { kind: 'scan', source, size, columns: read, pushed: [], kept: [] }, columns, order: [] };
}

export function sourceRelation(facts: SourceFacts, context: BindContext): Relation {
  return facts.kind === 'items' ? itemRelation(facts, context) : tableRelation(facts, context);
}

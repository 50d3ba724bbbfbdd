import type { ScanRequest } from '../../../plan/connector-rules.js';
import { keyCountOf } from '../../../plan/estimate.js';
import type { Restriction, Scan, ScanColumn } from '../../../plan/tree/nodes.js';
import { listOf } from '../../../values/cells/cell-layout.js';
import { type CqlType, quoteName } from '../../../values/types/cql-type.js';
import { columnsOf, quoteTable } from '../../../values/types/table-schema.js';
import { serviceOf } from '../service-limits.js';
import { needsFiltering } from './filtering.js';

/** This is the CQL that reads a scan's rows. */
export interface CqlRead {
  /** Takes the token range or the key first, and then `values`. */
  readonly cql: string;
  readonly values: readonly string[];
  /** Pages through what `cql` counts, for a range that Cassandra cannot count in time. */
  readonly countByPaging?: string;
  /** This is like `cql`, with the token as one more column and a last marker for the most rows of a partition. */
  readonly heads?: string;
  /** The request cannot be paged, and gives at most this many rows. */
  readonly onePageOf?: number;
  /** This is like `cql`, with a list of partition keys for its one key. */
  readonly ofManyKeys?: string;
  /** These columns must not arrive masked. */
  readonly unmasked?: readonly string[];
}

/**
 * Tells whether an IN list finds the partition of any such key. Cassandra respells what is in a list, and drops what
 * compares equal, though `1.0` and `1.00` are two partitions.
 */
export const hasOneSpelling = ({ kind }: CqlType): boolean =>
  /^(ascii|text|blob|(tiny|small|big)?int|(time)?uuid|date|timestamp)$/.test(kind);

/** An IN list is bound as one CQL list, since a statement has room for only 65,535 markers. */
function boundValueOf({ op, values }: Restriction): string {
  return op === 'IN' ? listOf(values.map((hex) => Buffer.from(hex, 'hex'))).toString('hex') : (values[0] ?? '');
}

/** CQL refuses to restrict a clustering column while it selects only static ones, so that column is selected too. */
function besideStatics({ source: { schema }, columns, pushed, lookup }: Scan): string[] {
  const [first] = columnsOf(schema, 'clustering');
  const isStatic = ({ name }: ScanColumn): boolean => columnsOf(schema, 'static').some((each) => each.name === name);
  const isRestricted =
    (lookup?.keys.length ?? 0) > columnsOf(schema, 'partition').length ||
    columnsOf(schema, 'clustering').some(({ name }) => pushed.some(({ column }) => column === name));
  return first && isRestricted && columns.some(isStatic) ? [quoteName(first.name)] : [];
}

/** Cassandra works out a token from the key's mask, but filters by the value and tells its true times. */
export function neededUnmasked({ source, columns }: Scan): string[] | undefined {
  if (!source.refusesMasks) return undefined;
  // A column that is read only to have one is not used.
  const key = columnsOf(source.schema, 'partition').map(({ name }) => name);
  return [
    ...new Set(
      columns
        .filter(({ id }) => id !== 'present')
        .flatMap(({ name, selector }) => (selector === 'token' ? key : selector === 'cell' ? [name] : [])),
    ),
  ];
}

export function cqlRequestOf(scan: Scan): ScanRequest<CqlRead> {
  const { columns, nearest } = scan;
  const { schema } = scan.source;
  const partitionKey = columnsOf(schema, 'partition').map((key) => key.name);
  const quotedKey = partitionKey.map(quoteName);
  const token = `token(${quotedKey.join(', ')})`;
  const selectorOf = ({ name: column, selector }: ScanColumn): string => {
    if (selector === 'token' || selector === 'count') return selector === 'token' ? token : 'count(*)';
    return selector === 'cell' ? quoteName(column) : `${selector}(${quoteName(column)})`;
  };
  const isDistinct = scan.reduced === 'partitions';
  const selectors = [
    ...new Set([...(isDistinct ? quotedKey : []), ...columns.map(selectorOf), ...besideStatics(scan)]),
  ];

  const hasKeys = keyCountOf(scan) !== undefined;
  const keyLength = scan.lookup?.keys.length ?? (hasKeys ? partitionKey.length : 0);
  const keyTerms = columnsOf(schema, 'partition', 'clustering')
    .slice(0, keyLength)
    .map((key) => `${quoteName(key.name)} = ?`);
  const others = scan.pushed.filter(({ column }) => !(hasKeys && partitionKey.includes(column)));
  const terms = [
    ...(keyLength > 0 || nearest ? keyTerms : [`${token} > ?`, `${token} <= ?`]),
    ...others.map(({ column, op }) => `${quoteName(column)} ${op} ?`),
  ];
  const limit = typeof scan.reduced === 'object' ? scan.reduced.limit : undefined;
  const limitClause = limit !== undefined && limit > 0 && limit < 2 ** 31 ? ` LIMIT ${limit}` : '';
  const perPartition = scan.perPartition ? ` PER PARTITION LIMIT ${scan.perPartition}` : '';
  const bypass = keyLength === 0 && !nearest && serviceOf(scan.source).bypassCache ? ' BYPASS CACHE' : '';
  const filtering = needsFiltering(schema, others, keyLength > 0) ? ' ALLOW FILTERING' : '';
  const order = nearest ? ` ORDER BY ${quoteName(nearest.column)} ANN OF ?` : '';
  const select = (list: string, limits = perPartition + limitClause, where = terms): string =>
    `SELECT ${list} FROM ${quoteTable(schema)}${where.length > 0 ? ` WHERE ${where.join(' AND ')}` : ''}${order}${limits}${filtering}${bypass}`;

  const selected = `${isDistinct ? 'DISTINCT ' : ''}${selectors.join(', ')}`;
  const cql = select(selected);
  const isPlain =
    keyLength === 0 &&
    !scan.reduced &&
    !perPartition &&
    others.length === 0 &&
    columnsOf(schema, 'clustering').length > 0;
  const [keyColumn] = columnsOf(schema, 'partition');
  const isListable =
    keyLength === 1 &&
    keyColumn !== undefined &&
    hasOneSpelling(keyColumn.type) &&
    serviceOf(scan.source).ring &&
    !limitClause &&
    others.every(({ column }) => columnsOf(schema, 'clustering').some(({ name }) => name === column));
  return {
    text: cql,
    indexes: columns.map((each) => selectors.indexOf(selectorOf(each))),
    handle: {
      cql,
      values: [...others.map(boundValueOf), ...(nearest ? [nearest.vector] : [])],
      onePageOf: nearest && limit,
      countByPaging: scan.reduced === 'count' ? select(token) : undefined,
      heads: isPlain ? select([...selectors, token].join(', '), ' PER PARTITION LIMIT ?') : undefined,
      ofManyKeys: isListable ? select(selected, perPartition, terms.with(0, `${quotedKey[0]} IN ?`)) : undefined,
      unmasked: neededUnmasked(scan),
    },
  };
}

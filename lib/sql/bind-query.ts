import { LIMITS, pastLimit } from '../config/limits.js';
import type { Engine } from '../duckdb/engine.js';
import { messageOf, TokenfanError, usageError } from '../errors/error.js';
import { nearest, suggest } from '../errors/nearest.js';
import { settingsOf, tableLabel } from '../plan/context.js';
import { withUsersNames } from '../values/sql-functions/user-function.js';
import { quoteText } from '../values/types/cql-type.js';
import type { SqlField, SqlType } from '../values/types/sql-type.js';
import type { TableSchema } from '../values/types/table-schema.js';
import { itemsPastedFrom } from './bind/aliases.js';
import { type BindContext, mapInOrder } from './bind/context.js';
import { QueryBinder } from './bind/queries.js';
import { type NamedColumn, type Relation, Unfollowed } from './bind/relation.js';
import { fieldsOf, type SourceFacts } from './bind/sources.js';
import { timeuuidTypeOf, withUuids } from './bind/timeuuids.js';
import { declareFunctions, withUserCalls } from './bind/user-calls.js';
import type { Catalog } from './catalog.js';
import { decimalShapeOf, type ReplanHints } from './replan-hints.js';
import { resolveNames, type SourceName } from './resolve-names.js';
import type { StatementScope } from './scope.js';
import { ANN_OF } from './syntax/ann-of.js';
import type { QueryAst } from './syntax/ast.js';
import { columnNamesIn, exprsIn, isExpr, replaceIn } from './syntax/ast-walk.js';
import { withGroupedTerms } from './syntax/grouped-terms.js';
import { Parser } from './syntax/parser.js';

export interface BindOptions {
  readonly scope: StatementScope;
  readonly catalog: Catalog;
  /** Empty, and used for this one statement. */
  readonly engine: Engine;
  readonly hints?: ReplanHints;
  /** The table that the statement writes. */
  readonly target?: TableSchema;
}

export interface BoundQuery {
  readonly relation: Relation;
  readonly context: BindContext;
}

/** Stand-ins that let DuckDB check a call of them. The binder replaces every such call. */
const CELL_MACROS = [
  'ttl(cell) AS NULL',
  'writetime(cell) AS NULL',
  'cell_bytes(cell) AS NULL::BLOB',
  'cell_position(cell) AS NULL::UBIGINT',
  `token${Array.from({ length: 16 }, (_, last) => `(${Array.from({ length: last + 1 }, (_, index) => `key${index}`).join(', ')}) AS NULL`).join(', ')}`,
];

const QUICKLY_PASTED = 100;
const TYPES_DIFFER = /Cannot (compare|mix) values of type|STRUCT to STRUCT cast|Cannot cast STRUCTs/;

async function factsOf(
  id: string,
  name: SourceName,
  query: object,
  { scope, catalog, hints = {}, target }: BindOptions,
): Promise<SourceFacts> {
  if (name.kind === 'files') {
    const usedNames = [...columnNamesIn(query), ...(target?.columns.map((column) => column.name) ?? [])];
    return {
      kind: 'items',
      name: id,
      ...(await catalog.items({ ...name.request, usedNames }, name.forTarget ? target : undefined)),
    };
  }
  const source = await catalog.table(name.name, 'read');
  const { size, decimals } = await catalog.statistics(source);
  const label = tableLabel(source);
  const bytes = Math.max(size.bytes, hints.bytes?.[label] ?? 0);
  const fixedScale = settingsOf(scope.conf, source).get('input.decimal.scale');
  return {
    kind: 'table',
    source,
    size: bytes > size.bytes ? { bytes, rows: (Math.max(1, size.rows) * bytes) / Math.max(16, size.bytes) } : size,
    decimalOf: (column) =>
      decimalShapeOf(
        Object.hasOwn(decimals, column) ? decimals[column] : undefined,
        hints.decimals?.[`${label}.${column}`],
        fixedScale,
      ),
  };
}

/** DuckDB's message, with our suggestion for a column that does not exist: it knows the stand-ins' names, not ours. */
function reworded(error: unknown, sql: string, sources: readonly SourceFacts[]): unknown {
  if (!(error instanceof TokenfanError)) return error;
  const missing =
    /(?:Referenced column|does not have a column named|Column) "([^"]+)"(?: not found| does not exist|\s*$|\n)/.exec(
      error.message,
    )?.[1];
  if (missing === undefined) return usageError(error.code, error.message, { cause: error });
  const offered = [
    ...(/Candidate bindings:(.*)/.exec(error.message)?.[1]?.matchAll(/"(?:[^"]*\.)?([^"]+)"/g) ?? []),
  ].flatMap((match) => match[1] ?? []);
  const names = [...new Set([...offered, ...sources.flatMap(fieldsOf).map(({ name }) => name)])].filter(
    (name) => name.toLowerCase() !== missing.toLowerCase(),
  );
  const namesakes = names.filter((name) => name.toLowerCase().replace(/:\d+$/, '') === missing.toLowerCase());
  const remedy =
    namesakes.length > 1
      ? `SQL cannot tell names apart by case, so these columns go by "${namesakes.join('" and "')}".`
      : suggest(missing, names);
  // Any name of one or two letters is near any other.
  const mayBeText = sql.includes(`"${missing}"`) && (missing.length <= 2 || nearest(missing, names) === undefined);
  const quoting = mayBeText ? ` If you meant text, it takes single quotes: ${quoteText(missing)}.` : '';
  return usageError('UNKNOWN_COLUMN', `There is no column "${missing}". ${remedy}${quoting}`, { cause: error });
}

function listNestingOf(type: SqlType): number {
  if (type.kind === 'struct') return Math.max(0, ...type.fields.map((field) => listNestingOf(field.type)));
  if (type.kind === 'map') return 1 + Math.max(listNestingOf(type.key), listNestingOf(type.value));
  return 'element' in type ? 1 + listNestingOf(type.element) : 0;
}

function withStandIns(node: QueryAst, { standIns, parser }: BindContext): Promise<QueryAst> {
  return replaceIn(node, async (each) => {
    if (!isExpr(each) || !standIns.has(each)) return undefined;
    const select = await parser.parse(`SELECT CAST(NULL AS ${standIns.get(each)})`);
    return { ...exprsIn(select)[0], alias: each.alias };
  });
}

/** Looks up what a SELECT reads, has DuckDB check it over empty stand-ins, and turns it into a plan. */
export async function bindQuery(sql: string, options: BindOptions): Promise<BoundQuery> {
  const { engine, scope, catalog } = options;
  const parser = new Parser(engine);
  const { node: resolved, sources: names, cteUses } = await resolveNames(sql, scope, parser, catalog);
  const sources = new Map(
    await Promise.all(
      [...names].map(async ([name, source]) => [name, await factsOf(name, source, resolved, options)] as const),
    ),
  );

  for (const [name, facts] of sources) await engine.createTable(name, fieldsOf(facts));
  const { functions = [] } = catalog;
  const node = await withUserCalls(resolved, functions);
  const text = await parser.print(await withGroupedTerms(node));
  declareFunctions(engine, text, functions);
  for (const macro of CELL_MACROS.filter((each) => text.toLowerCase().includes(each.slice(0, each.indexOf('('))))) {
    await engine.run(`CREATE OR REPLACE TEMP MACRO ${macro}`);
  }
  if (text.includes(ANN_OF)) await engine.run(`CREATE OR REPLACE TEMP MACRO "${ANN_OF}"(cell, vector) AS NULL`);
  // The binder replaces every cast to it, too.
  if (/\btimeuuid\b/i.test(text)) await engine.run('CREATE OR REPLACE TEMP TYPE timeuuid AS UUID');
  const check = async (query: string): Promise<SqlField[]> => {
    const fields = await engine
      .describe(query)
      .catch((error: unknown) => Promise.reject(reworded(error, sql, [...sources.values()])));
    if (fields.some(({ type }) => listNestingOf(type) > LIMITS.listNesting))
      throw pastLimit(LIMITS.listNesting, 'levels of lists and maps in a column', 'Flatten it, or cast it to JSON.');
    return fields;
  };
  // DuckDB labours over chains of aliases, and refuses comparisons that the binder mends. Those are checked once bound.
  const chained = itemsPastedFrom(QUICKLY_PASTED, node);
  const unlessTypesDiffer = (error: unknown): Promise<undefined> =>
    TYPES_DIFFER.test(messageOf(error)) ? Promise.resolve(undefined) : Promise.reject(error);
  const fields = chained.length > 0 ? undefined : await check(text).catch(unlessTypesDiffer);

  const binder = new QueryBinder(engine, parser, sources, cteUses, functions);
  const { context } = binder;
  const checkLate = async (): Promise<unknown> =>
    fields ?? check(await parser.print(await withGroupedTerms(await withStandIns(node, context))));
  const relation = await binder.query(node, undefined).catch(async (error: unknown) => {
    // DuckDB's message about a mistake is the better one.
    for (const item of chained) if (!context.standIns.has(item)) context.standIns.set(item, '"NULL"');
    await checkLate().catch(unlessTypesDiffer);
    throw error instanceof Unfollowed
      ? usageError('UNSUPPORTED_QUERY', `tokenfan cannot run ${error.message} here. Write it another way.`, {
          cause: error,
        })
      : error;
  });
  await (context.retypesFields ? checkLate().catch(unlessTypesDiffer) : checkLate());
  const columns = await mapInOrder(relation.columns, async (each, index): Promise<NamedColumn> => {
    const expr = await withUuids(each.expr, context);
    const cql =
      each.cql ??
      (expr === each.expr ? undefined : timeuuidTypeOf(await context.shapeOf(await context.typeOf(each.expr))));
    return { ...each, expr, cql, name: withUsersNames(fields?.[index]?.name ?? each.name) };
  });
  return { relation: { ...relation, columns }, context };
}

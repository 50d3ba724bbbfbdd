import { quoteName, quoteText } from '../values/cql-type.js';
import { FILE_ORDER, type FileScan } from '../values/file-scan.js';
import { type BadRow, tooManyBadRows } from './bad-rows.js';
import { readParquet } from './parquet/read.js';
import type { ReadContext } from './read-context.js';
import { TextReader } from './read-text.js';
import { type FileColumn, type PieceRange, recipeOf, sharesOf, type TextRecipe } from './recipe.js';
import { RowPage } from './row-page.js';

export interface PiecesRead {
  readonly rows: number;
  readonly bytes: number;
  readonly rejected: number;
  readonly comments: number;
  /** The rejected rows, when the rows are for a table. */
  readonly badRows: readonly BadRow[];
}

/** Creates or replaces a table that holds the rows of a run of pieces: the needed columns, and then FILE_ORDER. */
export async function readPieces(scan: FileScan, pieces: PieceRange, context: ReadContext): Promise<PiecesRead> {
  const recipe = recipeOf(scan);
  const isLoad = recipe.columns?.some(({ role }) => role) ?? false;
  const badRows: BadRow[] = [];
  let rejected = 0;
  const reject = (row: BadRow): void => {
    if (isLoad || rejected === 0) badRows.push(row);
    if (++rejected > recipe.maxErrors) throw tooManyBadRows(badRows, recipe.maxErrors, isLoad);
  };
  const read =
    recipe.kind === 'text'
      ? await readText(scan, recipe, pieces, context, reject)
      : await readParquet(recipe, pieces, context, reject);
  return { comments: 0, ...read, rejected, badRows: isLoad ? badRows : [] };
}

async function readText(
  scan: FileScan,
  recipe: TextRecipe,
  pieces: PieceRange,
  context: ReadContext,
  reject: (row: BadRow) => void,
) {
  const { engine, table, places, signal } = context;
  const needed = context.columns.flatMap((name) => recipe.columns.filter((column) => column.name === name));
  // Which rows are bad must not depend on which columns are asked for.
  const columns = recipe.maxErrors > 0 ? [...new Set([...needed, ...recipe.columns])] : needed;
  const page = await RowPage.create(engine, table, columns, scan.label);
  let [bytes, comments] = [0, 0];
  await page.filledBy(async () => {
    for (const [file, share] of sharesOf(recipe.files, pieces)) {
      const read = await new TextReader({ recipe, columns, page, places, signal, reject }, file, share).readAll();
      bytes += read.bytes;
      comments += read.comments;
    }
  });
  if (columns.length > needed.length || needed.some(({ cast }) => cast)) {
    const list = [...needed.map(converted), quoteName(FILE_ORDER)].join(', ');
    await engine.run(`CREATE OR REPLACE TABLE ${quoteName(table)} AS SELECT ${list} FROM ${quoteName(table)}`);
  }
  return { rows: page.rows, bytes, comments };
}

function converted({ name, cast, isJson }: FileColumn): string {
  const column = quoteName(name);
  if (!cast) return column;
  if (!isJson || cast === 'JSON') return `${column}::${cast} AS ${column}`;
  // A cast refuses absent keys. A transform allows them, but silently drops what does not fit, so values are counted.
  const value = `json_transform(${column}, ${quoteText(JSON.stringify(cast))})`;
  const message = `${quoteText(`A value of ${name} does not fit ${cast}. Set sample_size = -1, or columns = {…}: `)} || ${column}`;
  const isLossy = `${countLeaves(`to_json(${value})`)} < ${countLeaves(column)}`;
  return `CASE WHEN ${isLossy} THEN error(${message}) ELSE ${value} END AS ${column}`;
}

const JSON_TOKEN = quoteText(String.raw`"(?:[^"\\]|\\.)*"\s*:?|[^\s"{}\[\],:]+`);

function countLeaves(json: string): string {
  const tokens = `regexp_extract_all(${json}::VARCHAR, ${JSON_TOKEN})`;
  return `len(list_filter(${tokens}, lambda token: token <> 'null' AND NOT ends_with(token, ':')))`;
}

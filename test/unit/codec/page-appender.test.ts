import { expect, it } from 'vitest';
import { encodeCell } from '../../../lib/values/cells/encode.js';
import { partitionerOf, positionOfKey, serializeKey } from '../../../lib/values/tokens/partitioner.js';
import { Decimal, Timestamp, type Value } from '../../../lib/values/value.js';
import { sampleType } from '../../support/every-type.js';
import { column, Database, pageOf } from './harness.js';

const db = await Database.open();
const [INT, TEXT, DECIMAL] = [sampleType('int'), sampleType('text'), sampleType('decimal')];
const EMPTY = new Uint8Array();
const hex = (text: string) => Buffer.from(text, 'hex');

function load(cql: string, values: readonly Value[], decimal = { width: 28, scale: 3 }): Promise<void> {
  const type = sampleType(cql);
  return db.load([column(type, 'value', { decimal })], pageOf(values.map((value) => [encodeCell(type, value)])));
}

it('takes cells in any order, twice or not at all, from pages of any size', async () => {
  const row = (n: number) => [encodeCell(INT, n), encodeCell(TEXT, 'skipped'), encodeCell(TEXT, `${n}`.repeat(n % 7))];
  const rows = Array.from({ length: 7000 }, (_, n) => row(n));
  const pages = [...rows.slice(0, 2100).map((one) => [one]), [], rows.slice(2100)].map(pageOf);
  await db.load([column(TEXT, 'value', { index: 2 }), column(INT), column(INT, 'text')], ...pages);
  expect(await db.rows('FROM t')).toEqual(rows.map((_, n) => [`${n}`.repeat(n % 7), n, `${n}`]));
  // Comparison reads a string's prefix and padding, which reading it back does not.
  expect(await db.values('SELECT count(*) FROM t WHERE c0 = repeat(c2, c1 % 7)')).toEqual([7000n]);
});

it('keeps zero bytes apart from null only as bytes or text', async () => {
  const columns = [column(INT), column(INT, 'text'), column(INT, 'bytes'), column(TEXT), column(sampleType('address'))];
  await db.load(columns, pageOf([[EMPTY], [null]]));
  expect(await db.rows('FROM t')).toEqual([[null, null, EMPTY, '', null], Array(5).fill(null)]);
});

it('holds cells of megabytes', async () => {
  await load('text', Array(5).fill('x'.repeat(5_000_000)));
  await expect(db.values(`SELECT count(*) FROM t WHERE c0 = repeat('x', 5000000)`)).resolves.toEqual([5n]);
});

it('keeps nulls in place among more elements than a chunk has rows', async () => {
  const lists = Array.from({ length: 2100 }, (_, n) => Array(3).fill([n % 3 ? [n, n] : null, n % 5 ? n : null]));
  await load('list<tuple<vector<int, 2>, int>>', lists);
  expect(await db.values('FROM t')).toEqual(lists);
  const vectors = Array.from({ length: 2100 }, (_, n) => (n % 2 ? Array(70).fill(n) : null));
  await load('vector<float, 70>', vectors);
  expect(await db.values('FROM t')).toEqual(vectors);
});

it('reads null elements, which ttl() of a collection has', async () => {
  await db.load([column(sampleType('list<int>'))], pageOf([[hex('00000002ffffffff0000000400000007')]]));
  expect(await db.values('FROM t')).toEqual([[null, 7]]);
});

it('reads a user type that has gained fields since', async () => {
  await db.load([column(sampleType('address'))], pageOf([[hex('0000000161')], [null]]));
  expect(await db.values('FROM t')).toEqual([{ street: 'a', zip: null, Floor: null }, null]);
});

it('gives DuckDB the values that its own literals have', async () => {
  for (const [cql, text, sql] of [
    ['uuid', '550e8400-e29b-41d4-a716-446655440000', "UUID '550e8400-e29b-41d4-a716-446655440000'"],
    ['timestamp', '1969-12-31 23:59:59.999', "TIMESTAMPTZ '1969-12-31 23:59:59.999+00'"],
    ['timestamp', '9223372036854775807', "TIMESTAMPTZ 'infinity'"],
    ['timestamp', '-9223372036854775808', "TIMESTAMPTZ '-infinity'"],
    ['date', '1960-02-29', "DATE '1960-02-29'"],
    ['time', '01:02:03.000000004', "TIME_NS '01:02:03.000000004'"],
    ['duration', '1y2d3us', "INTERVAL '1 year 2 days 3 microseconds'"],
    ['varint', '-18446744073709551617', '-18446744073709551617'],
    ['map<text, int>', "{'a': 1}", "MAP {'a': 1}"],
  ] as const) {
    await load(cql, [text]);
    expect(await db.values(`SELECT c0 = ${sql} FROM t`), cql).toEqual([true]);
  }
  await load('timestamp', [-(2n ** 63n)]);
  expect(await db.values('FROM t')).toEqual([Timestamp.NEGATIVE_INFINITY]);
});

it.each([4, 9, 18, 38])('fills DECIMAL(%i,2) to its last digit and no further', async (width) => {
  const most = `${'9'.repeat(width - 2)}.99`;
  await load('decimal', [most, `-${most}`, '-1.5', '1.2300000', '1E+1', '0E+90'], { width, scale: 2 });
  expect(await db.values('SELECT c0::VARCHAR FROM t')).toEqual([most, `-${most}`, '-1.50', '1.23', '10.00', '0.00']);
  await expect(load('decimal', [10n ** BigInt(width - 2)], { width, scale: 2 })).rejects.toMatchObject({
    code: 'DECIMAL_TOO_WIDE',
    details: { scale: 0, integerDigits: width - 1 },
  });
});

it('says what a decimal needs, not counting trailing zeros', async () => {
  await expect(load('list<decimal>', [['-12.345600']])).rejects.toMatchObject({
    kind: 'data',
    code: 'DECIMAL_TOO_WIDE',
    details: { table: 'ks.source', column: 'v', scale: 4, integerDigits: 2 },
  });
  await expect(load('decimal', [new Decimal(1n, 2 ** 31 - 1)])).rejects.toMatchObject({
    details: { scale: 2 ** 31 - 1, integerDigits: 0 },
  });
  await db.load([column(DECIMAL, 'text')], pageOf([[encodeCell(DECIMAL, '1.25E+300')]]));
  expect(await db.values('SELECT c0::DOUBLE FROM t')).toEqual([1.25e300]);
});

it.each([
  ['varint', `${2n ** 127n}`, `${2n ** 127n}`],
  ['duration', '1ns', '"1ns"'],
  ['date', '+5881580-07-11', '"+5881580-07-11"'],
  ['timestamp', '9223372036854776', '"+294247-01-10T04:00:54.776Z"'],
])('names the column, the value and the remedy for a %s beyond SQL', async (cql, text, shown) => {
  const error = await load(cql, [text]).catch((caught) => caught);
  expect(error).toMatchObject({ kind: 'data', code: 'VALUE_OUT_OF_RANGE' });
  expect(error.message).toContain(`Column "v" of ks.source holds ${shown}`);
  expect(error.message).toContain('CAST("v" AS VARCHAR)');
});

it.each(['c080', `${'61'.repeat(20)}c080`])('refuses text that is not UTF-8: %s', async (bytes) => {
  await expect(db.load([column(TEXT)], pageOf([[hex(bytes)]]))).rejects.toMatchObject({ code: 'INVALID_UTF8' });
});

it.each(['murmur3', 'random'] as const)('gives each row the position at which %s puts its key', async (partitioner) => {
  const keys = ['a', 'a', 'ab', 'b', 'a', 'x'.repeat(300), `y${'x'.repeat(299)}`];
  const rows = keys.map((key, at) => [encodeCell(TEXT, key), null, at === 1 ? EMPTY : encodeCell(INT, at >> 2)]);
  const positionOf = (...indexes: number[]) =>
    column(TEXT, 'position', { index: indexes[0], key: { partitioner, indexes } });
  await db.load([positionOf(0), positionOf(2, 0)], pageOf(rows.slice(0, 3)), pageOf(rows.slice(3)));
  const at = (...parts: Uint8Array[]) => positionOfKey(partitionerOf(partitioner), serializeKey(parts));
  expect(await db.rows('FROM t')).toEqual(rows.map(([text, , number]) => [at(text), at(number, text)]));
});

import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { upgradeStage } from '../../../lib/task/format-1.js';
import { encodeCell } from '../../../lib/values/cells/encode.js';
import type { EncodedCell } from '../../../lib/values/sql-functions/encoder-spec.js';
import { partitionerOf, serializeKey } from '../../../lib/values/tokens/partitioner.js';
import type { Value } from '../../../lib/values/value.js';
import { sampleType } from '../../support/every-type.js';
import { Database, hexOf } from './harness.js';

const db = await Database.open();

function cell(column: string, cql: string, rest: Partial<EncodedCell> = {}): EncodedCell {
  return { column, type: sampleType(cql), form: 'value', ...rest };
}

describe('position', () => {
  it.each(['murmur3', 'random'] as const)('is where %s puts the key, and 0 for a null', async (name) => {
    const { positionOf, tokenOf } = partitionerOf(name);
    const at = (...parts: Buffer[]) => positionOf(tokenOf(serializeKey(parts)));
    const spec = { kind: 'position', partitioner: name } as const;
    const rows = "FROM (VALUES (1, 'a'), (1, ''), (1, NULL)) AS v(n, s)";
    const [one, a] = [Buffer.of(0, 0, 0, 1), Buffer.from('a')];
    expect(await db.encode({ ...spec, cells: [cell('s', 'text')] }, 's', rows)).toEqual([at(a), 0n, 0n]);
    const composite = await db.encode({ ...spec, cells: [cell('n', 'int'), cell('s', 'text')] }, 'n::BIGINT, s', rows);
    expect(composite).toEqual([at(one, a), at(one, Buffer.of()), 0n]);
  });
});

describe('statement', () => {
  const cells = [
    cell('id', 'text', { isKey: true, rejectEmpty: true }),
    cell('n', 'int', { isKey: true, form: 'bytes' }),
    cell('small', 'tinyint'),
    cell('kept', 'int', { nullAsUnset: true }),
  ];
  const encode = (args: string) => db.encode({ kind: 'statement', index: 258, cells }, args);
  const N = "unhex('00000007')";

  it('has its index, length, count and values', async () => {
    const [blob = null] = await encode(`'a', ${N}, NULL, NULL`);
    expect(hexOf(blob)).toBe('0102 00000017 0004 0000000161 0000000400000007 ffffffff fffffffe'.replaceAll(' ', ''));
  });

  it('names the column, the row and the value that does not fit', async () => {
    await expect(encode(`'a', ${N}, 128, 1`)).rejects.toMatchObject({
      kind: 'data',
      message:
        'Column "small" of ks.target, in the row with id = "a", n = 7: ' +
        '128 does not fit tinyint: expected a whole number from -128 to 127. Convert such values, or filter their rows out.',
    });
  });

  it.each([
    [`NULL, ${N}`, 'NULL_KEY'],
    ["'a', NULL", 'NULL_KEY'],
    [`'', ${N}`, 'EMPTY_KEY'],
    [`repeat('x', 65536), ${N}`, 'KEY_TOO_LONG'],
  ])('refuses the key %s', async (key, code) => {
    await expect(encode(`${key}, 1, 1`)).rejects.toMatchObject({ code });
  });

  it('takes the longest key', async () => {
    expect(await encode(`repeat('x', 65535), ${N}, 1, 1`)).toHaveLength(1);
  });
});

describe('conversions', () => {
  it.each<[string, string, Value]>([
    ['3.0::DOUBLE', 'int', 3],
    ['1073741824::FLOAT', 'bigint', 2n ** 30n],
    ['0.1::FLOAT', 'double', Math.fround(0.1)],
    ['0.1::FLOAT', 'text', '0.1'],
    ['16777217::FLOAT', 'float', 2 ** 24],
    ["'1073741800'", 'float', 2 ** 30],
    ["'1.07374182E9'", 'float', 2 ** 30],
    ['0.1::FLOAT', 'decimal', '0.1'],
    ['255::UTINYINT', 'smallint', 255],
    ["'7'::ENUM('7')", 'int', 7],
    ["TIMESTAMP_NS '1969-12-31 23:59:59.999'", 'timestamp', -1],
    ["TIMESTAMP '1969-12-31 23:59:59.999'", 'timestamp', -1],
    ["DATE '1970-01-02'", 'timestamp', 86_400_000],
    ["TIME '00:00:01'", 'time', 1e9],
    ['[3, 1, 3]', 'set<bigint>', [1, 3]],
    ['[]', 'map<int, int>', new Map()],
    ["['1', '2']", 'vector<double, 2>', [1, 2]],
    ["MAP {'2': 1, '02': 5, '1': 3}", 'map<int, int>', '{1: 3, 2: 5}'],
    ['{b: 1, a: 2}', 'map<text, int>', "{'a': 2, 'b': 1}"],
    ["{floor: 1, street: 'x'}", 'address', ['x', null, 1]],
    ["(1, 'a')", 'tuple<bigint, text>', [1, 'a']],
    [`{"1": 'a', "0": 1}`, 'tuple<int, text>', [1, 'a']],
    [`'{"zip": 1}'::JSON`, 'address', { zip: 1 }],
  ])('%s goes into %s', async (sql, cql, value) => {
    expect(await db.cells(sampleType(cql), sql)).toEqual([hexOf(encodeCell(sampleType(cql), value))]);
  });

  it.each([
    ["'é'", 'ascii'],
    ["UUID '550e8400-e29b-41d4-a716-446655440000'", 'timeuuid'],
    ["DATE 'infinity'", 'date'],
    ['16777217', 'float'],
    ['[16777217]', 'list<float>'],
    ['9007199254740993', 'double'],
    ["'9007199254740993'", 'double'],
    ['1e-60', 'float'],
    ["'1e-400'", 'double'],
    ["TIME_NS '24:00:00'", 'time'],
    ["INTERVAL '1 day -1 hour'", 'duration'],
    ['[1, NULL]', 'list<int>'],
    ['MAP {1: NULL}', 'map<int, int>'],
    ['[1, 2]', 'vector<int, 3>'],
    ['[1, NULL]', 'vector<int, 2>'],
    ['{town: 1}', 'address'],
    ['(1, 2, 3)', 'tuple<int, int>'],
  ])('%s does not go into %s', async (sql, cql) => {
    await expect(db.cells(sampleType(cql), sql)).rejects.toMatchObject({ code: 'VALUE_DOES_NOT_FIT' });
  });

  it.each([
    ["TIMESTAMP '1969-12-31 23:59:59.9999'", 'timestamp'],
    ["TIMESTAMP_NS '2020-01-01 00:00:00.000000001'", 'timestamp'],
    ["[TIMESTAMPTZ '2020-01-01 00:00:00.1231Z']", 'set<timestamp>'],
    ["'2020-01-01 00:00:00.1231'", 'timestamp'],
  ])('%s is not cut to fit %s', async (sql, cql) => {
    await expect(db.cells(sampleType(cql), sql)).rejects.toThrow("date_trunc('millisecond'");
  });

  const edges = [7, 15, 31, 53, 63].flatMap((bits) => [2n ** BigInt(bits), -(2n ** BigInt(bits))]);
  const wholes = [0n, ...edges.flatMap((edge) => [edge - 1n, edge])].map(String);
  const digits = fc.stringMatching(/^-?\d{1,9}\.\d{0,9}$/);
  const numbers = [...wholes, '-0', '3.00', '.5', ...fc.sample(digits, { seed: 1, numRuns: 12 })];
  const texts = [...numbers, '', '-', '.', '1.2.3', '+1', ' 1 ', '1e2', '1e39', '1x', 'NaN', `0.${'0'.repeat(30)}1`];
  const TARGETS = ['tinyint', 'smallint', 'int', 'bigint', 'varint', 'decimal', 'float', 'double'];

  it.each(['INTEGER', 'BIGINT', 'HUGEINT', 'DOUBLE', 'DECIMAL(18,2)', 'DECIMAL(38,9)', 'VARCHAR'])(
    'from %s, the fast path accepts and refuses what the general path does',
    async (from) => {
      const rows = `FROM (SELECT unnest(${JSON.stringify(texts).replaceAll('"', "'")}) AS text)`;
      await db.rows(`CREATE OR REPLACE TABLE n AS SELECT TRY_CAST(text AS ${from}) AS v ${rows}`);
      const values = await db.values('FROM n');
      for (const type of TARGETS.map(sampleType)) {
        const general = await Promise.allSettled(values.map(async (value) => hexOf(encodeCell(type, value))));
        const refused = general.flatMap((result, row) => (result.status === 'rejected' ? [row] : []));
        expect(await db.cells(type, 'v', `FROM n WHERE rowid NOT IN (${[-1, ...refused]})`), type.kind).toEqual(
          general.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : [])),
        );
        for (const row of refused) {
          const fast = db.cells(type, 'v', `FROM n WHERE rowid = ${row}`);
          await expect(fast, `${values[row]} as ${type.kind}`).rejects.toMatchObject({ code: 'VALUE_DOES_NOT_FIT' });
        }
      }
    },
  );
});

// DuckDB builds these from constants, dictionaries and slices of other vectors, which must all arrive flat.
it.each([
  ["['a long constant string', 'b']", 'list<text>'],
  ['[s, s || n, s][n % 3 + 1:]', 'list<text>'],
  ['list_reverse([s, n::VARCHAR])', 'list<text>'],
  ['list_filter([s, s || n], lambda x: length(x) % 2 = 0)', 'set<text>'],
  ['CASE WHEN n % 2 = 0 THEN [[s]] WHEN n % 3 = 0 THEN [[s, s], []] END', 'list<list<text>>'],
  ['CASE WHEN n % 2 = 0 THEN {street: s, zip: 1} END', 'address'],
  ['CASE WHEN n % 2 = 0 THEN array_value(s, s || n) END', 'vector<text, 2>'],
  ['map_values(MAP {1: {street: s}, 2: {street: s || n}})', 'list<address>'],
  ['MAP {s: [n]}', 'map<text, list<int>>'],
  ['list(s) OVER (ORDER BY n ROWS 2 PRECEDING)', 'list<text>'],
])('encodes %s after a join and a filter', async (sql, cql) => {
  const names = "(SELECT range AS k, repeat('name ' || range, range) AS s FROM range(7))";
  const rest = `FROM range(5000) AS r(n) JOIN ${names} ON n % 7 = k WHERE n % 5 > 0 ORDER BY n`;
  const values = (await db.connection.runAndReadAll(`SELECT to_json(${sql}) ${rest}`)).getColumnsJS()[0] as Value[];
  const type = sampleType(cql);
  expect(values).toHaveLength(4000);
  expect(await db.cells(type, sql, rest)).toEqual(values.map((json) => hexOf(encodeCell(type, json))));
});

it('stops a copy of format 1 at a list element of zero bytes, and says where', async () => {
  const columns = [{ type: sampleType('list<int>'), clear: 1, add: [2] }];
  const stored = { kind: 'copy', index: 0, marksRow: true, cells: [cell('k', 'int', { isKey: true })], columns };
  const { stage } = upgradeStage({ stage: { encoders: [stored] } });
  const args = "7, 1::BIGINT, 0, unhex('0000000100000000'), [1::BIGINT], [0], 0::BIGINT";
  await expect(db.encode(stage.encoders[0], args)).rejects.toThrow(/"list<int>" of ks.target, in the row with k = 7/);
});

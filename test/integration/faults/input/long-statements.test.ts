import { beforeAll, expect, test } from 'vitest';
import { casesOf } from '../../../support/long-form.js';
import { useSql } from '../../changes/support.js';

const { keyspace, sql, rowsOf, cql } = useSql('long');
const listOf = (count: number, item: (index: number) => string, by = ', '): string =>
  Array.from({ length: count }, (_, index) => item(index)).join(by);

beforeAll(() => keyspace.run('CREATE TABLE t (k int PRIMARY KEY, d decimal, s text, b boolean, at timestamp)'));

test('20,000 rows of VALUES arrive as written, and the last of a key wins', async () => {
  const rows = listOf(
    20_000,
    (k) => `(${k % 19_999}, ${k}.${'50'.slice(0, 1 + (k % 2))}, 'it''s "\\ ${k}', ${k > 0}, ${k || 'NULL'})`,
  );
  const { totals } = await sql(`INSERT INTO t (k, d, s, b, at) VALUES ${rows}`);
  expect(totals.rowsWritten).toBe(19_999);
  expect((await cql('SELECT k, d, s, b, toUnixTimestamp(at) FROM t WHERE k IN (0, 2)')).map(String)).toEqual([
    `0,19999.50,it's "\\ 19999,true,19999`,
    `2,2.5,it's "\\ 2,true,2`,
  ]);
});

test('a long IN list finds its rows', async () => {
  const keys = listOf(casesOf(5000, 50_000), (index) => `${19_000 + index}`);
  expect(await rowsOf(`SELECT count(*) FROM t WHERE k IN (${keys})`)).toEqual([[999n]]);
});

test('a long OR finds its rows, and stays unknown where a term is', async () => {
  const terms = listOf(casesOf(200, 2000), (index) => `(k = ${index * 5} AND b)`, ' OR ');
  const [[matched, unknown]] = await rowsOf(
    `SELECT count(*) FILTER (${terms}), count(*) FILTER ((${terms} OR NULL) IS NULL) FROM t WHERE k < 1000`,
  );
  expect([matched, unknown]).toEqual([200n, 800n]);
});

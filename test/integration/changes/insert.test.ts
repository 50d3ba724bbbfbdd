import { expect, test } from 'vitest';
import { useSql } from './support.js';

const { keyspace, sql, cql } = useSql('insert');
const lines = async (select: string) => (await cql(select)).map((row) => row.join('|'));

test('clustering keys that are equal to Cassandra are one key, whose last row wins whole', async () => {
  await keyspace.run(
    'CREATE TABLE spelt (p decimal, c decimal, n frozen<list<tuple<decimal, int>>>, a int, b int, PRIMARY KEY (p, c, n))',
  );
  const { totals } = await sql(
    `INSERT INTO spelt (p, c, n, a, b) VALUES ('1.0', '1.0', '[(20, null)]', 9, 1), ('1.0', '1.00', '[(2e1, null)]', 1, 9),
       ('1.00', '1.0', '[(20, null)]', 5, 5), ('1.0', '1.0', '[(20, 0)]', 7, 7)`,
  );
  expect(totals.rowsWritten).toBe(3);
  expect(await lines('SELECT p, c, a, b FROM spelt')).toEqual(['1.0|1.0|7|7', '1.0|1.00|1|9', '1.00|1.0|5|5']);
});

test('a number is stored as it was written, whatever stands beside it', async () => {
  await keyspace.run('CREATE TABLE numbers (k decimal PRIMARY KEY, n varint, t text)');
  const long = '12345678901234567890123456789012345678901234567890';
  await sql(
    `INSERT INTO numbers (k, n, t) VALUES (1.5, 9007199254740993, 'a'), (-2.25, 1e3, 7), (3, ${long}, NULL);
     UPDATE numbers SET t = 0.${long} WHERE t = 'a'`,
  );
  expect(await lines('SELECT k, n, t FROM numbers')).toEqual([
    '-2.25|1000|7',
    `1.5|9007199254740993|0.${long}`,
    `3|${long}|`,
  ]);
});

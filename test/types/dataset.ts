// Compiled and never run. test/unit/dataset/types.test.ts fails on any error here, and on an expected one that is gone.
import {
  avg,
  call,
  col,
  collectList,
  connect,
  count,
  type Dataset,
  type Decimal,
  defineFunction,
  expr,
  min,
  type Row,
  settings,
  sum,
} from 'tokenfan';
import { expectTypeOf } from 'vitest';
import { added, eachTag, edits, type Item, isOdd, prices, tagged } from '../integration/dataset/functions.js';

type User = { userid: number; name: string; zip: number | null };
interface Purchase {
  userid: number;
  name: string;
  amount: bigint;
}

declare function rowOf<R extends object>(dataset: Dataset<R>): R;

const session = await connect<{ 'shop.users': User }>();
const users = session.table('shop.users');
const purchases = session.table<Purchase>('shop.purchases');
const items = session.table<Item>('shop.items');

expectTypeOf(rowOf(users)).toEqualTypeOf<User>();
expectTypeOf(rowOf(session.table('other.table'))).toEqualTypeOf<Row>();
expectTypeOf(await users.collect()).toEqualTypeOf<User[]>();
expectTypeOf(rowOf(users.select('name', col('zip').plus(1).as('next')))).toEqualTypeOf<{
  name: string;
  next: number | null;
}>();
expectTypeOf(rowOf(items.select('*', col('k').as('key')))).toEqualTypeOf<{
  k: number;
  c: number;
  price: Decimal;
  tags: Set<string>;
  key: number;
}>();
expectTypeOf(rowOf(users.drop('zip').withColumnRenamed('name', 'who'))).toEqualTypeOf<{
  userid: number;
  who: string;
}>();
expectTypeOf(rowOf(users.withColumn('zip', expr<string>('zip::VARCHAR')))).toEqualTypeOf<{
  userid: number;
  name: string;
  zip: string;
}>();
expectTypeOf(rowOf(users.join(purchases, 'userid'))).toEqualTypeOf<{
  userid: number;
  name: string;
  zip: number | null;
  name_1: string;
  amount: bigint;
}>();
expectTypeOf(rowOf(users.join(purchases, ['userid', 'name'], 'left'))).toEqualTypeOf<{
  userid: number;
  name: string;
  zip: number | null;
  amount: bigint | null;
}>();
expectTypeOf(rowOf(users.keyBy('userid').join(purchases.keyBy('userid'), 'anti'))).toEqualTypeOf<User>();
expectTypeOf(
  rowOf(session.parallelize([{ userid: 1 }]).leftJoinWithCassandraTable<User>('shop', 'users', 'userid')),
).toEqualTypeOf<{ userid: number; name: string | null; zip: number | null }>();
expectTypeOf(
  rowOf(
    purchases.groupBy('userid').agg({
      n: count(),
      total: sum('amount'),
      mean: avg('amount'),
      first: min('name'),
      all: collectList(col('name')),
    }),
  ),
).toEqualTypeOf<{
  userid: number;
  n: bigint;
  total: bigint | null;
  mean: number | null;
  first: string | null;
  all: string[];
}>();
expectTypeOf(rowOf(users.keyBy('zip').groupByKey())).toEqualTypeOf<{ zip: number | null; values: User[] }>();
expectTypeOf(rowOf(session.parallelize([['a', 1]]))).toEqualTypeOf<{ _1: string; _2: number }>();
expectTypeOf(rowOf(session.parallelize<{ a?: bigint }>([]))).toEqualTypeOf<{ a: bigint | null }>();
expectTypeOf(rowOf(session.parallelize([1, 2]))).toEqualTypeOf<{ value: number }>();

expectTypeOf(rowOf(items.filter(isOdd).map(tagged))).toEqualTypeOf<{
  k: number;
  price: Decimal;
  tags: Set<string>;
  isExact: boolean;
}>();
expectTypeOf(rowOf(items.flatMap(eachTag))).toEqualTypeOf<{ k: number; tag: string }>();
expectTypeOf(rowOf(items.keyBy('k').mapGroups(prices))).toEqualTypeOf<{ k: number; all: string }>();
expectTypeOf(rowOf(items.keyBy('k').reduceByKey(added))).toEqualTypeOf<{ k: number; c: number }>();
expectTypeOf(rowOf(users.select(call(edits, col('name'), 'Ann').as('n')))).toEqualTypeOf<{ n: number }>();

// A row of unknown columns takes any name.
session
  .table('other.table')
  .filter(col('a').gt(1))
  .join(users, 'userid')
  .groupBy('b')
  .agg({ n: sum('c') });

// @ts-expect-error no such column
users.select('nmae');
// @ts-expect-error no such column, deep in an expression
users.filter(col('zip').gt(1).and(col('nmae').isNull()));
// @ts-expect-error no such column to add up
purchases.groupBy('userid').agg({ total: sum('price') });
// @ts-expect-error the column is gone by now
users.drop('zip').orderBy('zip');
// @ts-expect-error text is not compared with a number
users.col('name').gt(5);
// @ts-expect-error only one side has the key
users.join(purchases, 'zip');
// @ts-expect-error the rows differ
users.union(purchases);
// @ts-expect-error a job carries no code
users.map((user: User) => user);
// @ts-expect-error the function takes other rows
users.map(tagged);
// @ts-expect-error the function gives many rows
items.flatMap(tagged);
// @ts-expect-error the function does not return this column
items.map(tagged, { keeps: ['c'] });
// @ts-expect-error the function takes text
call(edits, 1, 'a');
// @ts-expect-error it returns other than it declares
defineFunction({ name: 'wrong', returns: 'int', run: () => 'one' });
// @ts-expect-error no such type
defineFunction({ name: 'wrong', returns: 'integer', run: () => 1 });
// @ts-expect-error no such column to take a TTL from
users.saveToCassandra('shop', 'users', { ttl: 'expiry' });
// @ts-expect-error a delete has no TTL
users.deleteFromCassandra('shop', 'users', { ttl: 5 });
// @ts-expect-error no such mode
users.write.mode('upsert');
// @ts-expect-error no such setting
settings({ 'input.split.size.mb': 1 });
// @ts-expect-error no such consistency level
settings({ 'output.consistency.level': 'MOST' });

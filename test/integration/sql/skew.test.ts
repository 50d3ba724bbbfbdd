import { beforeAll, describe, expect, it } from 'vitest';
import { useKeyspace } from '../../support/cassandra.js';
import { useEngine } from '../../support/sql/in-process.js';

const keyspace = useKeyspace('skew');
const engine = useEngine(keyspace);

beforeAll(async () => {
  await keyspace.run('CREATE TABLE events (k bigint, c bigint, PRIMARY KEY (k, c))');
  await engine.run(
    'INSERT INTO events SELECT if(range < 150000, 7, range % 50 + 10) AS k, range AS c FROM range(200000)',
  );
});

describe.each([
  ['one partition', 'k', /150000 of the \d+ rows that it held have k of \w+\.events = 7\./],
  ['one key of a shuffle', 'abs(k)', /150000 of the \d+ rows that it held have abs\(k\) = 7\./],
])('%s with most of the rows', (_, key, blame) => {
  // 240 MB for the one key, of which DuckDB may hold 200.
  const previous = `lag(repeat(md5(c::VARCHAR), 50)) OVER (PARTITION BY ${key} ORDER BY c)`;
  const sql = `SELECT sum(strlen(s))::BIGINT FROM (SELECT ${previous} AS s FROM events)`;
  const conf = { 'job.tasks': 2, 'task.memoryMB': 365 };

  it('finishes by spilling', async () => {
    expect((await engine.run(sql, conf)).rows).toEqual([[BigInt((200_000 - 1 - 50) * 1600)]]);
  });

  it('is named when the disk cannot take it either', async () => {
    const failure = await engine.run(sql, { ...conf, 'task.diskMB': 1 }).catch((error) => error);
    expect(failure.code).toBe('TASK_TOO_LARGE');
    expect(failure.message).toMatch(blame);
  });
});

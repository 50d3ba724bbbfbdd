import { spawnSync } from 'node:child_process';
import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { testHost, useKeyspace } from '../../support/cassandra.js';
import { cliHome, MAIN } from '../../support/cli.js';
import { describeWithData } from '../../support/shared-data.js';
import { commandsIn, newFolder } from './support.js';

const keyspace = useKeyspace('load');
const { attempt, run, dump } = commandsIn(keyspace);
const valuesOf = async (cql: string) =>
  (await keyspace.client.execute(cql)).rows.map((row) => row.values().map(String));

describe('load', () => {
  let [table, tables] = ['', 0];
  beforeEach(async () => {
    table = `notes_${tables++}`;
    await keyspace.run(`CREATE TABLE ${table} (id int PRIMARY KEY, body text, stars int)`);
  });

  it('sets bad rows aside in a file that can be mended and loaded', async () => {
    const folder = newFolder({ 'a.csv': 'stars;id;body\n1;1;a\nmany;2;"b\nc"\n3;3;d\n4;4' });
    const { code, stderr } = await attempt(['load', `${folder}a.csv`, table, '--rejects', `${folder}bad.csv`]);
    expect([code, stderr]).toEqual([3, expect.stringContaining('Wrote 2 rows. Rejected 2 rows.')]);
    expect(readFileSync(`${folder}bad.csv`, 'utf8')).toBe('stars;id;body\nmany;2;"b\nc"\n4;4\n');
    expect(readFileSync(`${folder}bad.csv.reasons.txt`, 'utf8')).toMatch(
      /a\.csv, line 3: .*"many".*\n.*line 6: Expected 3/,
    );

    writeFileSync(`${folder}bad.csv`, 'stars;id;body\n2;2;"b\nc"\n4;4;e\n');
    await run('load', `${folder}bad.csv`, table);
    expect(await dump(table)).toHaveLength(4);
  });

  it('counts the comments of all its tasks', async () => {
    const rows = Array.from({ length: 9000 }, (_, id) => (id % 3 ? `# note number ${id} of many\n` : `${id},a,1\n`));
    const file = `${newFolder({ 'a.csv': `id,body,stars\n${rows.join('')}` })}a.csv`;
    expect((await run('load', file, table, '--tasks', '2', '--dry-run')).stderr).toContain('6,000 comment lines');
  });

  it('does not let bad rows replace the file that is its standard input', () => {
    const file = `${newFolder({ 'a.csv': 'id\n1\nx\n' })}a.csv`;
    const input = openSync(file, 'r');
    const args = [MAIN, 'load', '-', table, '--rejects', file, '-k', keyspace.name, '--host', testHost()];
    const { status, stderr } = spawnSync(process.execPath, args, { stdio: [input], env: { TOKENFAN_HOME: cliHome } });
    closeSync(input);
    expect([status, String(stderr)]).toEqual([2, expect.stringContaining('would overwrite')]);
  });

  it('writes nothing in a dry run, past the limit of all its tasks together, or in doubt', async () => {
    const rows = Array.from({ length: 20_000 }, (_, id) => `${id},some words,${id % 5000 === 0 ? 'x' : 1}\n`);
    const folder = newFolder({ 'a.csv': `id,body,stars\n${rows.join('')}`, 'b.csv': '1,a,2\n' });
    const dry = await attempt(['load', `${folder}a.csv`, table, '--dry-run']);
    expect([dry.code, dry.stderr]).toEqual([3, expect.stringContaining('line 5002')]);
    const limited = await attempt(['load', `${folder}a.csv`, table, '--max-errors', '3', '--tasks', '4']);
    expect([limited.code, limited.stderr]).toEqual([1, expect.stringContaining('--max-errors')]);
    const unsure = await attempt(['load', `${folder}b.csv`, table]);
    expect([unsure.code, unsure.stderr]).toEqual([2, expect.stringContaining('--columns')]);
    expect(await dump(table)).toEqual([]);
  });

  it('splits a file with line breaks in quotes, and lets the last row of a key win whole', async () => {
    const body = (id: number) => `"\n${id + 1},decoy,0\n"`;
    const rows = Array.from({ length: 12_000 }, (_, id) => `${id},"${body(id).replaceAll('"', '""')}",1\n`);
    const folder = newFolder({ 'a.csv': `id,body,stars\n${rows.join('')}0,last,\n` });
    const { stderr } = await run('load', `${folder}a.csv`, table, '--tasks', '5', '--report', `${folder}report.json`);
    expect(stderr).toContain('Wrote 12,000 rows. 1 row gave way');
    expect(JSON.parse(readFileSync(`${folder}report.json`, 'utf8')).stages[1]).toMatchObject({
      tasks: 5,
      rowsRead: 12_001,
    });
    const expected = rows.map((_, id) =>
      id === 0 ? { id, body: 'last', stars: null } : { id, body: body(id), stars: 1 },
    );
    expect((await dump(table)).map((row) => JSON.parse(row)).sort((left, right) => left.id - right.id)).toEqual(
      expected,
    );
  });

  it('reads standard input, and leaves cells alone where it has nulls', async () => {
    await keyspace.run(`INSERT INTO ${table} (id, body) VALUES (1, 'kept')`);
    const { code } = await attempt(['load', '-', table], { input: gzipSync('{"id": 1, "body": null, "stars": 5}') });
    expect([code, await dump(table)]).toEqual([0, ['{"id": 1, "body": "kept", "stars": 5}']]);
  });
});

describe('load --create', () => {
  const typesOf = (table: string) =>
    valuesOf(
      `SELECT column_name, type, kind FROM system_schema.columns WHERE keyspace_name = '${keyspace.name}' AND table_name = '${table}'`,
    );

  it('makes a table that holds the file exactly, and loads into it again', async () => {
    const [id, price] = ['550e8400-e29b-41d4-a716-446655440000', '12345678901234567.89'];
    const text = `User ID,Day,zip,price\n${id},2020-01-31,007,${price}\n,2020-01-31,008,1\n`;
    const load = ['load', `${newFolder({ 'a.csv': text })}a.csv`, 'made', '--create', '--key', 'User ID, day'];
    for (const _ of ['first', 'again']) expect(await attempt(load)).toMatchObject({ code: 3 });
    expect(await typesOf('made')).toEqual([
      ['day', 'date', 'clustering'],
      ['price', 'decimal', 'regular'],
      ['user_id', 'uuid', 'partition_key'],
      ['zip', 'text', 'regular'],
    ]);
    expect(await valuesOf('SELECT * FROM made')).toEqual([[id, '2020-01-31', price, '007']]);
  });

  it('makes collections and user types of nested JSON', async () => {
    const row = '{"id": 1, "home": {"city": "Oslo", "floors": [2]}, "tags": ["a"]}';
    await run('load', `${newFolder({ 'a.json': row })}a.json`, 'nested', '--create', '--key', 'id');
    expect(await dump('nested')).toEqual([row]);
  });
});

function createTables(folder: string): Promise<void> {
  return keyspace.run(
    ...readFileSync(join(folder, 'schema.cql'), 'utf8')
      .split(';')
      .filter((cql) => cql.trim()),
  );
}

describeWithData('dsbulk', "DSBulk's sample files", (folder) => {
  beforeAll(() => createTables(folder));

  it('load as addresses', async () => {
    await run(
      'load',
      join(folder, 'ip-by-country-sample.csv'),
      'ip_by_country',
      '--map',
      'ISO 3166 Country Code=country_code',
    );
    await run('load', join(folder, 'ip-by-country-sample.json'), 'ip_by_country_json');
    expect(await valuesOf('SELECT count(*), sum(beginning_ip_number) FROM ip_by_country')).toEqual([
      ['500', '1389835132581'],
    ]);
    expect(await valuesOf("SELECT count(*) FROM ip_by_country WHERE country_code = 'US'")).toEqual([['85']]);
    expect(await valuesOf('SELECT DISTINCT country_code FROM ip_by_country')).toHaveLength(71);
    expect(await dump('ip_by_country_json')).toEqual(await dump('ip_by_country'));
  });

  it('load as nested values', async () => {
    await run(
      'load',
      join(folder, 'complex.csv'),
      'complex',
      '--columns',
      'pk,c_text,c_int,c_tuple,c_map,c_list,c_set,c_udt',
    );
    await run('load', join(folder, 'complex.json'), 'complex_json');
    const [early, late] = ['2018-05-25 11:25:00.000Z', '2018-05-25 11:26:00.000Z'];
    const c_tuple = [2, '', 2.7, early];
    for (const table of ['complex', 'complex_json']) {
      expect((await dump(table)).map((row) => JSON.parse(row))).toMatchObject([
        {
          c_text: null,
          c_set: ['', 'foo'],
          c_tuple,
          c_map: { [early]: '' },
          c_udt: { f_tuple: c_tuple, f_list: [early, late] },
        },
        { c_text: 'N/A', c_list: null, c_tuple: [null, null, null, null], c_udt: { f_tuple: null, f_list: [] } },
      ]);
    }
  });

  it('load into names with spaces', async () => {
    await run('load', join(folder, 'with-spaces.csv'), 'WITH_SPACES', '--map', 'my source=my destination');
    expect(await valuesOf('SELECT * FROM "WITH_SPACES"')).toEqual([['1', 'has\nnew line']]);
  });
});

describeWithData('killrvideo', "KillrVideo's files", (folder) => {
  it('load with no options', async () => {
    await createTables(folder);
    for (const table of ['users', 'comments', 'video_ratings']) await run('load', join(folder, `${table}.csv`), table);
    const { stdout } = await run(
      ...['sql', '--format', 'csv'],
      `SELECT count(*) n, count_if(account_status = 'active') active, min(created_date) earliest FROM users;
       SELECT count(*) n, count(DISTINCT videoid) videos, sum(sentiment_score::DECIMAL(6,3)) score FROM comments JOIN users USING (userid);
       SELECT count(*) n, sum(rating_counter) ratings, sum(rating_total) total FROM video_ratings`,
    );
    expect(stdout.split(/\r?\n/).filter((line) => /^\d/.test(line))).toEqual([
      '150,135,2023-11-05T23:04:03.863Z',
      '771,373,542.426',
      '404,884,3756',
    ]);
  });
});

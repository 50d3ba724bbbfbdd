import { beforeAll, expect, it, vi } from 'vitest';
import { pagesOf, useClusters } from '../../cassandra/support.js';
import { census, censusOf, createKeyspace, describeLong, useOwnCluster } from './own-cluster.js';

const ROWS = 5000;
const NUMBERS = `SELECT range AS c FROM range(${ROWS})`;

describeLong('two data centres of one node each', () => {
  const cluster = useOwnCluster('two-data-centres', { nodes: 2, dataCenters: 2 });
  const via = (node: number): string[] => ['--host', cluster.hostOf(node)];
  const open = useClusters();
  const IN_SECOND = ['--dc', 'datacenter2'];

  /** How many requests for a table a node has coordinated, and how many scans it has served as a replica. */
  async function workOf(node: number, table: string): Promise<number[]> {
    const client = await open({ 'connection.host': cluster.hostOf(node) });
    const countOf = async (kind: string): Promise<number> => {
      const cql = `SELECT count FROM system_views.${kind}_latency WHERE keyspace_name = 'spread' AND table_name = '${table}'`;
      const [rows] = await pagesOf(client, cql);
      return Number(rows?.[0]?.[0]?.readBigInt64BE());
    };
    return Promise.all(['coordinator_write', 'coordinator_scan', 'local_scan'].map(countOf));
  }

  beforeAll(async () => {
    const cql = [
      createKeyspace('spread', { datacenter1: 1, datacenter2: 1 }),
      createKeyspace('near', { datacenter1: 1 }),
      ...['spread.first', 'spread.second', 'near.numbers'].map((table) => `CREATE TABLE ${table} (c int PRIMARY KEY)`),
    ];
    await cluster.output('cql', cql.join(';'), ...via(1));
  });

  it.concurrent.each([
    ['that of the host', 'first', [], 1, 2],
    ['the one chosen, though the host is in the other', 'second', IN_SECOND, 2, 1],
  ])('uses only %s', async (_, table, flags, local, remote) => {
    const common = [...via(1), ...flags];
    const sql = `INSERT INTO spread.${table} ${NUMBERS}; ${census(`spread.${table}`)}`;
    expect(await cluster.rows(sql, ...common)).toEqual(censusOf(ROWS));
    expect(await workOf(remote, table)).toEqual([0, 0, 0]);
    expect(Math.min(...(await workOf(local, table)))).toBeGreaterThan(0);
  });

  it.concurrent('asks which to use when the hosts are in both', async () => {
    const { code, stderr } = await cluster.run(['count', 'spread.first']);
    expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringContaining('Choose one with --dc') });
  });

  it.concurrent('says so when a keyspace is only in the other', async () => {
    for (const sql of [census('near.numbers'), `INSERT INTO near.numbers ${NUMBERS}`]) {
      const { code, stdout, stderr } = await cluster.run(['sql', sql, ...via(2)]);
      expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
      expect(stderr).toMatch(/keeps no replica of these rows in datacenter2.*--dc/);
    }
  });

  it('does not need the other, and does not fall back on it', async () => {
    await cluster.kill(2);
    expect(await cluster.rows(`INSERT INTO spread.first ${NUMBERS}; ${census('spread.first')}`, ...via(1))).toEqual(
      censusOf(ROWS),
    );
    const { code, stderr } = await cluster.run(['count', 'spread.first', ...via(1), ...IN_SECOND]);
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining(cluster.hostOf(2)) });
  });

  it('refuses an overwrite while the other is down, and removes nothing', async () => {
    const askAll = () =>
      cluster.run(['sql', 'FROM spread.first WHERE c = 0', '--conf', 'input.consistency.level=ALL', ...via(1)]);
    await vi.waitFor(async () => expect((await askAll()).stderr).toContain('Not enough replicas'), 300_000);
    const { code, stderr } = await cluster.run([
      'sql',
      'INSERT OVERWRITE spread.first VALUES (1)',
      '--conf',
      'confirm.truncate=true',
      ...via(1),
    ]);
    expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining('TRUNCATE needs every node') });
    expect(await cluster.rows(census('spread.first'), ...via(1))).toEqual(censusOf(ROWS));
  });
});

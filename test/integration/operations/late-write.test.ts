import { once } from 'node:events';
import { connect } from 'node:net';
import { expect, it } from 'vitest';
import { testHost, useKeyspace } from '../../support/cassandra.js';
import { OPCODE, startProxy, WRITE_TIMEOUT } from '../cassandra/proxy.js';
import { cellsOf, useOperations } from './support.js';

const { name, client, run: cql } = useKeyspace('late_write');
const { run } = useOperations();

const STARTUP = Buffer.from('\x04\0\0\0\x01\0\0\0\x16\0\x01\0\x0bCQL_VERSION\0\x053.0.0', 'latin1');

/** Gives the opcode of the answer. */
async function deliver(frame: Buffer): Promise<number | undefined> {
  const { hostname, port } = new URL(`cql://${testHost()}`);
  const socket = connect(Number(port), hostname);
  let answer: Buffer | undefined;
  for (const request of [STARTUP, frame]) {
    socket.write(request);
    [answer] = await once(socket, 'data');
  }
  socket.destroy();
  return answer?.[4];
}

it('does not double a list whose write timed out and lands after its retry', async () => {
  const columns = '(k int PRIMARY KEY, v text, "l ""1" list<int>, m list<int>)';
  await cql(
    `CREATE TABLE a ${columns}`,
    `CREATE TABLE b ${columns}`,
    `INSERT INTO a (k, v, "l ""1", m) VALUES (1, 'x', [1, 2], [3]) USING TIMESTAMP 10`,
    'UPDATE a USING TIMESTAMP 30 AND TTL 9000 SET m = m + [4] WHERE k = 1',
    'UPDATE b USING TIMESTAMP 40 SET m = m + [5] WHERE k = 1',
  );
  const held: Buffer[] = [];
  const proxy = await startProxy((index) => {
    const frame = proxy.requests[index];
    return frame?.[4] === OPCODE.batch && held.length < 2 && held.push(frame) ? WRITE_TIMEOUT : undefined;
  });
  const tables = { source: [name, 'a'], target: [name, 'b'] };
  await run({ name: 'copy', ...tables }, proxy.conf);

  // A late write reads the list too early to see its retry, so it takes nothing out: here, an element that is not there.
  const elements = (...values: number[]): string =>
    values.map((value) => `00000004${`${value}`.padStart(8, '0')}`).join('');
  for (const frame of held) {
    const blind = [[1, 2], [3], [4]].reduce(
      (hex, values) =>
        hex.replace(`0${values.length}${elements(...values)}`, `0${values.length}${elements(...values.map(() => 99))}`),
      frame.toString('hex'),
    );
    expect(await deliver(Buffer.from(blind, 'hex'))).toBe(OPCODE.result);
  }
  const select = async (): Promise<unknown[]> =>
    (await client.execute('SELECT "l ""1", m, writetime(v), writetime("l ""1"), writetime(m) FROM b')).first().values();
  const expected = [[1, 2], [3, 4, 5], 10n, [12n, 12n], [32n, 32n, 40n]];
  expect(held).toHaveLength(2);
  expect(await select()).toEqual(expected);

  await run({ name: 'copy', ...tables });
  expect(await select()).toEqual(expected);
  expect((await cellsOf(client, 'b', ['k'], ['m']))['00000001/m']?.expiries).toEqual([null, expect.any(Number), null]);
});

import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { createS3Client } from '../../../lib/store/s3-client.js';
import { S3Store } from '../../../lib/store/s3-store.js';

type Reply = (response: ServerResponse) => void;

/** A store whose S3 gives these replies in turn: the faults that the emulator never produces. */
async function storeAnswering(...replies: Reply[]) {
  const requests: string[] = [];
  const server = createServer((request, response) => {
    requests.push([request.method, request.headers['if-match'] ?? request.headers['if-none-match']].join(' ').trim());
    request.resume().on('end', () => replies.shift()?.(response));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const client = createS3Client({
    endpoint: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    region: 'us-east-1',
    credentials: { accessKeyId: 'test', secretAccessKey: 'test' },
    maxAttempts: 2,
  });
  onTestFinished(() => {
    client.destroy();
    server.close();
  });
  return { store: new S3Store(client, 'bucket'), requests };
}

const xml =
  (status: number, body: string): Reply =>
  (response) =>
    response.writeHead(status, { 'content-type': 'application/xml' }).end(body);
const refusal = (status: number, code: string) =>
  xml(status, `<Error><Code>${code}</Code><Message>No</Message></Error>`);
const part =
  (text: string, size = text.length): Reply =>
  (response) =>
    response.writeHead(206, { etag: '"v1"', 'content-range': `bytes 0-${text.length - 1}/${size}` }).end(text);
const cutShort: Reply = (response) => {
  response
    .writeHead(206, { 'content-length': 5, 'content-range': 'bytes 0-4/5' })
    .write('wh', () => response.destroy());
};
const lost: Reply = (response) => response.destroy();

describe('S3Store', () => {
  it('repeats a download that breaks midway', async () => {
    const { store } = await storeAnswering(cutShort, cutShort, part('whole'));
    expect(String(await store.get('key'))).toBe('whole');
  });

  it('asks again for a read that stays silent, and drops the first', async () => {
    let dropped: Promise<unknown> | undefined;
    const silent: Reply = (response) => {
      dropped = once(response, 'close');
    };
    const { store, requests } = await storeAnswering(silent, part('second'));
    expect(String(await store.get('key'))).toBe('second');
    expect([requests, await dropped]).toEqual([['GET', 'GET'], []]);
  });

  it('never joins parts of two versions of an object', async () => {
    const { store, requests } = await storeAnswering(part('old', 6), refusal(412, 'PreconditionFailed'));
    await expect(store.get('key')).rejects.toMatchObject({ code: 'FILE_CHANGED' });
    expect(requests).toEqual(['GET', 'GET "v1"']);
  });

  it('recognises its own create when the first reply was lost', async () => {
    const { store } = await storeAnswering(lost, refusal(412, 'PreconditionFailed'), part('mine'));
    expect(String(await store.create('key', Buffer.from('mine')))).toBe('mine');
  });

  it('repeats a create after a race that nobody won', async () => {
    const race = [refusal(409, 'ConditionalRequestConflict'), refusal(404, 'NoSuchKey'), xml(200, '')];
    const { store, requests } = await storeAnswering(...race);
    expect(String(await store.create('key', Buffer.from('mine')))).toBe('mine');
    expect(requests).toEqual(['PUT *', 'GET', 'PUT *']);
  });

  it('reports a key that a delete left behind', async () => {
    const { store } = await storeAnswering(
      xml(200, '<ListBucketResult><Contents><Key>job/a</Key></Contents></ListBucketResult>'),
      xml(200, '<DeleteResult><Error><Key>job/a</Key><Code>InternalError</Code></Error></DeleteResult>'),
    );
    await expect(store.removeAll('job/')).rejects.toMatchObject({ kind: 'transient', code: 'S3_NOT_REMOVED' });
  });

  it.each([
    [403, 'AccessDenied', 'fatal'],
    [404, 'NoSuchBucket', 'fatal'],
    [503, 'SlowDown', 'transient'],
  ])('does not take %i %s for an absent object', async (status, code, kind) => {
    const { store } = await storeAnswering(refusal(status, code), refusal(status, code));
    await expect(store.get('key')).rejects.toMatchObject({ kind, message: expect.stringContaining('s3://bucket/key') });
  });
});

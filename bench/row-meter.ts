import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

const HEADER_BYTES = 9;
const OPCODE = { result: 8, batch: 13 };
const ROWS_KIND = 2;
const FLAG = { oneTable: 1, morePages: 2 };

export interface Passage {
  readonly at: number;
  readonly rows: number;
}

/** The rows in a reply, if it is a page of the table. Its columns have to be of simple types. */
function rowsInPage(frame: Buffer, table: string): number {
  if (frame[1] !== 0 || frame[4] !== OPCODE.result || frame.readInt32BE(HEADER_BYTES) !== ROWS_KIND) return 0;
  const [flags, columns] = [frame.readInt32BE(HEADER_BYTES + 4), frame.readInt32BE(HEADER_BYTES + 8)];
  let at = HEADER_BYTES + 12;
  const text = (): string => {
    const start = at + 2;
    at = start + frame.readUInt16BE(at);
    return frame.toString('utf8', start, at);
  };
  if (flags & FLAG.morePages) at += 4 + frame.readInt32BE(at);
  if (!(flags & FLAG.oneTable) || [text(), text()][1] !== table) return 0;
  for (let column = 0; column < columns; column++, at += 2) text();
  return frame.readInt32BE(at);
}

/** A row whose cells share their times is one statement. */
function rowsInBatch(frame: Buffer): number {
  return frame[4] === OPCODE.batch ? frame.readUInt16BE(HEADER_BYTES + 1) : 0;
}

function meter(socket: Socket, rowsIn: (frame: Buffer) => number, passages: Passage[]): void {
  let pending = Buffer.alloc(0);
  socket.on('data', (bytes: Buffer) => {
    pending = Buffer.concat([pending, bytes]);
    while (pending.length >= HEADER_BYTES && pending.length >= HEADER_BYTES + pending.readInt32BE(5)) {
      const rows = rowsIn(pending);
      if (rows > 0) passages.push({ at: Date.now(), rows });
      pending = pending.subarray(HEADER_BYTES + pending.readInt32BE(5));
    }
  });
}

/** Stands before a node and notes the rows that pass, so that a rate is measured without trusting tokenfan. */
export class RowMeter {
  readonly reads: Passage[] = [];
  readonly writes: Passage[] = [];
  private readonly sockets = new Set<Socket>();
  private readonly server = createServer({ noDelay: true }, (socket) => this.relay(socket));

  constructor(
    private readonly node: URL,
    private readonly table: string,
  ) {}

  /** Gives the address to connect to. */
  async listen(): Promise<string> {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    return `127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  close(): void {
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
  }

  private relay(client: Socket): void {
    const node = connect({ host: this.node.hostname, port: Number(this.node.port), noDelay: true });
    for (const socket of [client, node]) this.sockets.add(socket.on('error', () => socket.destroy()));
    client.pipe(node).pipe(client);
    meter(node, (frame) => rowsInPage(frame, this.table), this.reads);
    meter(client, rowsInBatch, this.writes);
  }
}

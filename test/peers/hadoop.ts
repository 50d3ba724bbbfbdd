import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { type IncomingMessage, request } from 'node:http';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, vi } from 'vitest';
import { hadoopCommand, run } from './tools.js';

export const HDFS_USER = 'alice';
const SERVERS = 'org.apache.hadoop.hdfs.server';

const LOGGING = `log4j.rootLogger=WARN,console
log4j.appender.console=org.apache.log4j.ConsoleAppender
log4j.appender.console.layout=org.apache.log4j.SimpleLayout`;

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  server.close();
  return port;
}

/** Gives where it is redirected. A DataNode answers "100 Continue" unasked, which `fetch` does not accept. */
async function send(url: string, body: string): Promise<string | undefined> {
  const [response]: IncomingMessage[] = await once(request(url, { method: 'PUT' }).end(body), 'response');
  const said = response && (await text(response));
  if ((response?.statusCode ?? 500) >= 400) throw new Error(said);
  return response?.headers.location;
}

/** A real NameNode and DataNode on the loopback address, with small blocks and short listings. */
export function useHadoop() {
  const nodes: ChildProcess[] = [];
  let [folder, host] = ['', ''];

  async function put(path: string, body: string, permission = '644'): Promise<string> {
    const query = `user.name=${HDFS_USER}&op=CREATE&overwrite=true&permission=${permission}`;
    const redirect = await send(`http://${host}/webhdfs/v1${path}?${query}`, '');
    await send(redirect ?? '', body);
    return `webhdfs://${host}${path}`;
  }

  beforeAll(async () => {
    folder = await mkdtemp(join(tmpdir(), 'tokenfan-hadoop-'));
    host = `127.0.0.1:${await freePort()}`;
    const settings = {
      'fs.defaultFS': `hdfs://127.0.0.1:${await freePort()}`,
      'hadoop.tmp.dir': folder,
      'dfs.namenode.http-address': host,
      'dfs.datanode.hostname': '127.0.0.1',
      'dfs.datanode.address': '127.0.0.1:0',
      'dfs.datanode.http.address': '127.0.0.1:0',
      'dfs.datanode.ipc.address': '127.0.0.1:0',
      'dfs.replication': 1,
      'dfs.blocksize': 2 ** 20,
      'dfs.ls.limit': 2,
    };
    const properties = Object.entries(settings).map(
      ([name, value]) => `<property><name>${name}</name><value>${value}</value></property>`,
    );
    for (const name of ['core-site.xml', 'hdfs-site.xml']) {
      await writeFile(join(folder, name), `<configuration>${properties.join('')}</configuration>`);
    }
    await writeFile(join(folder, 'log4j.properties'), LOGGING);
    // The servers insist on the folders of their web pages, which the jars leave out.
    for (const name of ['hdfs', 'datanode', 'static']) await mkdir(join(folder, 'webapps', name), { recursive: true });
    const [java, ...given] = await hadoopCommand();
    const options = [
      ...given.slice(0, -1),
      `${folder}${delimiter}${given.at(-1)}`,
      '--add-opens=java.base/java.lang=ALL-UNNAMED',
    ];
    const env = { ...process.env, HADOOP_USER_NAME: HDFS_USER };
    await run(java, [...options, `${SERVERS}.namenode.NameNode`, '-format', '-nonInteractive'], folder);
    for (const main of ['namenode.NameNode', 'datanode.DataNode']) {
      nodes.push(spawn(java, [...options, `${SERVERS}.${main}`], { cwd: folder, env, stdio: 'pipe' }));
    }
    const failures = nodes.map(async (node) => {
      const said = await Promise.all([node.stdout, node.stderr].map((stream) => stream && text(stream)));
      throw new Error(`Hadoop stopped:\n${said.join('')}`);
    });
    await Promise.race([vi.waitFor(() => put('/ready', 'yes'), { timeout: 300_000, interval: 1000 }), ...failures]);
  });

  afterAll(async () => {
    await Promise.all(nodes.map((node) => node.kill('SIGKILL') && once(node, 'exit')));
    await rm(folder, { recursive: true, force: true });
  });

  return { put };
}

import { join } from 'node:path';
import { classPathOf, DSBULK_ARTIFACTS, DSBULK_MAIN, installed, run } from '../../bench/contenders/install.js';
import { findJava, javaTool } from '../../lib/dev/java.js';

export { run };

/** Left to itself, Maven picks an older Jackson than Hadoop needs. */
const HADOOP = ['common', 'hdfs', 'hdfs-client']
  .map((part) => `org.apache.hadoop:hadoop-${part}:3.4.1`)
  .concat('com.fasterxml.jackson.core:jackson-core:2.12.7');
const PYTHON = ['cqlsh==6.2.2', 'pyarrow'];

async function javaWith(name: string, artifacts: readonly string[]): Promise<[program: string, ...args: string[]]> {
  const classPath = await classPathOf(name, artifacts);
  return [javaTool(await findJava(), 'java'), '-Xmx512m', '-XX:TieredStopAtLevel=1', '-cp', classPath];
}

export const hadoopCommand = () => javaWith('hadoop', HADOOP);

export async function dsbulk(args: readonly string[], cwd: string): Promise<string> {
  const [java, ...options] = await javaWith('dsbulk', DSBULK_ARTIFACTS);
  return run(java, [...options, DSBULK_MAIN, ...args], cwd);
}

/** A program of a Python environment that has cqlsh and pyarrow. */
export async function pythonTool(name: 'cqlsh' | 'python'): Promise<string> {
  const folder = await installed('python', async (path) => {
    await run('python3', ['-m', 'venv', path]);
    await run(join(path, 'bin/pip'), ['install', '--quiet', ...PYTHON]);
  });
  return join(folder, 'bin', name);
}

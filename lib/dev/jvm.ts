import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { TokenfanError } from '../errors/error.js';
import { cassandraJars } from './distribution.js';
import { findJava, type Java } from './java.js';
import type { Release } from './releases.js';

/** A Java, and the arguments with which it can run any of Cassandra's main classes. */
export interface Jvm {
  readonly java: Java;
  readonly args: readonly string[];
}

/** The JDK packages that Cassandra reaches into, by module. Opening a package also exports it. */
const OPENED_PACKAGES = {
  'java.base': `java.io java.lang java.lang.module java.lang.ref java.lang.reflect java.math java.net java.nio
    java.util java.util.concurrent java.util.concurrent.atomic jdk.internal.loader jdk.internal.math
    jdk.internal.misc jdk.internal.module jdk.internal.ref jdk.internal.reflect jdk.internal.util.jar sun.nio.ch`,
  'java.management.rmi': 'com.sun.jmx.remote.internal.rmi',
  'java.rmi': 'sun.rmi.registry sun.rmi.server',
  'java.sql': 'java.sql',
  'jdk.management': 'com.sun.management.internal',
  'jdk.unsupported': 'sun.misc',
};

export async function prepareJvm(release: Release, log: (message: string) => void): Promise<Jvm> {
  const java = await findJava(process.env, undefined, release);
  const jars = await cassandraJars(java, log, process.env, release);
  const memoryMeter = (await readdir(jars)).find((name) => name.startsWith('jamm-'));
  if (memoryMeter === undefined) {
    throw new TokenfanError(
      'fatal',
      'CASSANDRA_CACHE_DAMAGED',
      `Jars are missing from ${jars}. Delete it and try again.`,
    );
  }
  const opens = Object.entries(OPENED_PACKAGES).flatMap(([module, packages]) =>
    packages.split(/\s+/).map((name) => `--add-opens=${module}/${name}=ALL-UNNAMED`),
  );
  return {
    java,
    args: [
      ...opens,
      `-javaagent:${join(jars, memoryMeter)}`,
      '-Djdk.attach.allowAttachSelf=true',
      '-Djava.net.preferIPv4Stack=true',
      '-cp',
      join(jars, '*'),
    ],
  };
}

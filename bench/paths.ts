import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

const ROOT = dirname(createRequire(import.meta.url).resolve('tokenfan/package.json'));

export const inProject = (path: string): string => join(ROOT, path);

/** The command that runs one of `bench/programs`. */
export const program = (name: string, ...args: string[]): string[] => [
  process.execPath,
  inProject(`dist/bench/programs/${name}.js`),
  ...args,
];

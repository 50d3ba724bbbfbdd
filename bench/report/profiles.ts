import { readdir, readFile } from 'node:fs/promises';
import type { Profiler } from 'node:inspector';
import { basename, join } from 'node:path';
import { markdownTable } from './markdown.js';

const SHOWN = 20;

/** The functions with the most time of their own in a folder's profiles. DuckDB's threads are in none of them. */
export async function hottestFunctions(folder: string): Promise<string> {
  const seconds = new Map<string, number>();
  for (const name of await readdir(folder)) {
    const profile: Profiler.Profile = JSON.parse(await readFile(join(folder, name), 'utf8'));
    const { nodes, samples = [], timeDeltas = [] } = profile;
    const labels = new Map(
      nodes.map(({ id, callFrame: { functionName, url, lineNumber } }) => [
        id,
        `${functionName || '(anonymous)'}${url && ` ${basename(url)}:${lineNumber + 1}`}`,
      ]),
    );
    for (const [index, id] of samples.entries()) {
      const label = labels.get(id) ?? '';
      seconds.set(label, (seconds.get(label) ?? 0) + (timeDeltas[index] ?? 0) / 1e6);
    }
  }
  const hottest = [...seconds].sort(([, a], [, b]) => b - a).slice(0, SHOWN);
  return markdownTable(
    ['Function', 'Seconds of its own'],
    hottest.map(([label, total]) => [label, total.toFixed(2)]),
  );
}

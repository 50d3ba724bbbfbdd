import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { useKeyspace } from '../../support/cassandra.js';
import { useEngine } from '../../support/sql/in-process.js';
import { newFolder } from './support.js';

const engine = useEngine(useKeyspace('query_rejects'));
const files = { 'a.csv': 'k,v\n1,a\n2\n3,c\n4\n5,e\n6,f\n', 'b.csv': 'k,w\n1,x\n9\n3,z\n5,y\n' };

it("keeps each file's bad rows where the query says", async () => {
  const folder = newFolder(files);
  const read = (name: string) =>
    `read_csv('${folder}${name}.csv', max_errors = 2, rejects = '${folder}bad-${name}.csv')`;
  const { rows, report } = await engine.run(`SELECT count(*) FROM ${read('a')} JOIN ${read('b')} USING (k)`);
  expect([rows, report.totals.rowsRejected]).toEqual([[[3n]], 3]);
  expect(readFileSync(`${folder}bad-a.csv`, 'utf8')).toBe('k,v\n2\n4\n');
  expect(readFileSync(`${folder}bad-b.csv`, 'utf8')).toBe('k,w\n9\n');
});

it('says that it passed over a row, and how to keep it', async () => {
  const { report } = await engine.run(`FROM read_csv('${newFolder(files)}a.csv', ignore_errors = true)`);
  expect(report.steps[0].notes.join('\n')).toMatch(/a\.csv, line 3.*\n.*rejects = /);
});

import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { expect, it } from 'vitest';
import { useKeyspace } from '../../support/cassandra.js';
import { cliHome, tokenfan } from '../../support/cli.js';
import { useOperations } from './support.js';

const { name, run: cql } = useKeyspace('job_page');
const { attempt, scriptOf } = useOperations();

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const executablePath =
  process.env.TOKENFAN_CHROMIUM ||
  (process.env.PATH ?? '')
    .split(delimiter)
    .flatMap((folder) => NAMES.map((program) => join(folder, program)))
    .find(existsSync);
const MARKUP = '</pre></title></svg><img src=x onerror=alert(1)><script>alert(2)</script>&amp;';

it('draws a job, and shows its names and values as text', async ({ skip }) => {
  skip(!executablePath, 'needs Chromium: run "apt-get install chromium", or set TOKENFAN_CHROMIUM to its program');
  await cql(
    `CREATE TABLE t (k int PRIMARY KEY, "${MARKUP}" text)`,
    `INSERT INTO t (k, "${MARKUP}") VALUES (1, '${MARKUP}')`,
  );
  const sql = `SELECT "${MARKUP}", count(*) FROM ${name}.t GROUP BY 1; SELECT error("${MARKUP}") FROM ${name}.t`;
  const { id, stages } = await attempt(scriptOf({ 'job.tasks': '2' }).compile(sql));
  const file = join(cliHome, 'job.html');
  expect(await tokenfan(['jobs', 'show', id, '--html', file])).toMatchObject({ code: 0 });

  const browser = await chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic'] });
  try {
    // The page's own policy forbids scripts. Setting it aside shows that the escaping holds by itself.
    const page = await browser.newPage({ bypassCSP: true });
    const events: string[] = [];
    page.on('request', (request) => events.push(request.url()));
    page.on('dialog', (dialog) => void dialog.dismiss().then(() => events.push(dialog.message())));
    await page.goto(pathToFileURL(file).href);

    expect(await page.locator('h1').innerText()).toBe(`Job ${id}: failed`);
    expect(await page.locator('.outcome').allInnerTexts()).toEqual(['Gave 1 row.']);
    expect(await page.locator('.stage').count()).toBe(stages.length);
    expect(await page.locator('.arrow').count()).toBe(1);
    expect(await page.locator('.slice').count()).toBeGreaterThanOrEqual(4);
    expect(await page.locator('.range').count()).toBeGreaterThanOrEqual(2);
    for (const place of ['pre', '.stage title', 'td:last-child'])
      expect(await page.locator(place).first().textContent()).toContain(MARKUP);
    expect(await page.locator('img, script').count()).toBe(0);
    expect(events).toEqual([pathToFileURL(file).href]);
  } finally {
    await browser.close();
  }
});

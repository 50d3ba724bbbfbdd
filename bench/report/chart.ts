import { contendersIn, type Results, readerOf } from '../results.js';
import type { Workload } from '../workload.js';
import { figureText } from './markdown.js';

const COLOURS = { tokenfan: '#0072b2', floor: '#999999', spark: '#e69f00', dsbulk: '#009e73', driver: '#cc79a7' };
const PANELS = [
  { figure: 'wallSeconds', title: 'Wall seconds', x: 150 },
  { figure: 'cpuSeconds', title: 'Client CPU seconds', x: 480 },
];
const [WIDTH, BAR_WIDTH, LINE, MARGIN] = [810, 270, 17, 12];

const text = (x: number, y: number, content: string, attributes = ''): string =>
  `<text x="${x}" y="${y}"${attributes}>${content.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</text>`;
const heading = (x: number, y: number, content: string): string => text(x, y, content, ' font-weight="bold"');
const colourOf = (name: string): string | undefined =>
  Object.entries(COLOURS).find(([family]) => name.startsWith(family))?.[1];

/** Bars for each workload in which tokenfan has a rival. Each group has a scale of its own. */
export function chartOf(results: Results, workloads: readonly Workload[]): string {
  let y = MARGIN + LINE;
  const shapes = PANELS.map(({ x, title }) => heading(x, y, `${title} (less is better)`));
  for (const workload of workloads) {
    const read = readerOf(results, workload);
    const names = contendersIn(results, workload).filter((name) => !Number.isNaN(read(name, 'wallSeconds')));
    if (results.workloads[workload.id]?.trouble || names.every((name) => name.startsWith('tokenfan'))) continue;
    y += LINE + MARGIN;
    shapes.push(heading(MARGIN, y, workload.title + (workload.parts ? ', geometric mean' : '')));
    for (const name of names) {
      y += LINE;
      shapes.push(text(MARGIN, y, name));
      for (const { figure, x } of PANELS) {
        const longest = Math.max(...names.map((each) => read(each, figure)));
        const width = Math.max(1, Math.round((BAR_WIDTH * read(name, figure)) / longest));
        shapes.push(
          `<rect x="${x}" y="${y - 11}" width="${width}" height="13" fill="${colourOf(name)}"/>`,
          text(x + width + 5, y, figureText(read(name, figure))),
        );
      }
    }
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y + MARGIN}" font-family="sans-serif" font-size="12" role="img">`,
    '<title>Wall and CPU seconds of tokenfan and its peers</title>',
    '<rect width="100%" height="100%" fill="white"/>',
    ...shapes,
    '</svg>\n',
  ].join('\n');
}

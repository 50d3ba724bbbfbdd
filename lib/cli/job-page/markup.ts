/** Text that is HTML already. Anything else that goes into a page is escaped. */
export class Markup {
  constructor(readonly text: string) {}
}

type Content = Markup | string | number | false | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === 'object') return content.map(render).join('');
  if (content === false || content === undefined) return '';
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function html(parts: TemplateStringsArray, ...contents: readonly Content[]): Markup {
  return new Markup(parts.map((part, index) => part + render(contents[index])).join(''));
}

export const whole = (count: number): string => Math.round(count).toLocaleString('en-US');

export function duration(milliseconds: number): string {
  const seconds = Math.round(milliseconds / 1000);
  if (seconds < 60) return `${Number((milliseconds / 1000).toFixed(seconds < 1 ? 2 : 1))} s`;
  const [large, small, count] = seconds < 3600 ? ['min', 's', seconds] : ['h', 'min', Math.round(seconds / 60)];
  return `${Math.floor(count / 60)} ${large}${count % 60 > 0 ? ` ${count % 60} ${small}` : ''}`;
}

/** A coordinate, with no more digits than a screen can use. */
export const px = (value: number): number => Math.round(value * 10) / 10;

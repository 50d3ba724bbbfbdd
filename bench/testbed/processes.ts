/** What Linux's /proc says of running processes. Reading it starts no program, so it hardly disturbs what is timed. */
import { readdirSync, readFileSync } from 'node:fs';

const TICKS_PER_SECOND = 100;

/** Empty once the process has gone. */
function procFile(pid: number, name: string): string {
  try {
    return readFileSync(`/proc/${pid}/${name}`, 'latin1');
  } catch {
    return '';
  }
}

function statOf(pid: number): { parent: number; cpuSeconds: number } {
  const text = procFile(pid, 'stat');
  const fields = text.slice(text.lastIndexOf(')') + 2).split(' ');
  // Its own user and system time, and that of the children it has waited for.
  const ticks = fields.slice(11, 15).reduce((total, field) => total + Number(field), 0);
  return { parent: Number(fields[1] ?? 0), cpuSeconds: ticks / TICKS_PER_SECOND };
}

export function cpuSecondsOf(pids: readonly number[]): number {
  return pids.reduce((total, pid) => total + statOf(pid).cpuSeconds, 0);
}

export function memoryOf(pid: number): { residentMB: number; highestMB: number } {
  const status = procFile(pid, 'status');
  const megabytes = (field: string): number => Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)?.[1] ?? 0) / 1024;
  return { residentMB: megabytes('VmRSS'), highestMB: megabytes('VmHWM') };
}

/** A process and all its descendants. */
export class ProcessTree {
  private readonly known: Map<number, boolean>;

  constructor(root: number) {
    this.known = new Map([
      [0, false],
      [root, true],
    ]);
  }

  members(): number[] {
    return readdirSync('/proc')
      .map(Number)
      .filter((pid) => pid > 0 && this.includes(pid));
  }

  private includes(pid: number): boolean {
    const isMember = this.known.get(pid) ?? this.includes(statOf(pid).parent);
    this.known.set(pid, isMember);
    return isMember;
  }
}

import { TokenfanError } from '../../../../lib/errors/error.js';
import type { Random } from '../../../support/sql/random.js';
import { inRealTime, skipTime } from './clock.js';
import type { Call } from './intercept.js';

export type Role = 'planner' | 'task' | 'driver';

/** What can befall a request, and where. The driver is the loop that runs waves, and only ever sees the store fail. */
const AT_A_CALL = {
  'task killed': (role) => role === 'task',
  'planner killed': (role) => role === 'planner',
  'out of time': (role) => role !== 'driver',
  'slow twin': (role, { to }) => role !== 'driver' && to === 'store',
  'alive after cancel': (role, { to }) => role !== 'driver' && to === 'store',
  'call hangs': (_, { to }) => to === 'store',
  'call fails': (_, { to }) => to !== 'cassandra',
  'call breaks midway': (_, call) => call.performHalf !== undefined,
  'call succeeds but fails': (_, { to, changes }) => to !== 'cassandra' && changes,
  'disk full': (_, call) => takesRoom(call),
} satisfies Record<string, (role: Role, call: Call) => boolean>;

const AT_A_START = { task: 'task delivered twice', planner: 'planner run twice' } as const;

type CallFault = keyof typeof AT_A_CALL;
export type Fault = CallFault | (typeof AT_A_START)[keyof typeof AT_A_START];
export const FAULTS = [...Object.keys(AT_A_CALL), ...Object.values(AT_A_START)] as Fault[];

const MOST_FAULTS = 8;

const takesRoom = ({ verb }: Call): boolean => ['put', 'create', 'write'].includes(verb);

export const outage = (): TokenfanError => new TokenfanError('transient', 'INJECTED', 'An injected outage.');
const noSpace = (): Error => Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC' });

/** In thousandths. Most requests only read, and the steps that matter are those around a change. */
function riskOf({ to, changes }: Call, followsChange: boolean): number {
  if (changes) return to === 'store' ? 30 : 50;
  return followsChange ? 25 : 4;
}

/** One process, for one invocation. */
export class Actor {
  readonly outOfTime = new AbortController();
  /** Resolves when whoever started it gives up on it. It may well be alive. */
  readonly lost: Promise<undefined>;
  giveUp: () => void = () => undefined;
  isDead = false;
  hasJustChanged = false;
  /** Its store requests wait for this. */
  stall: Promise<void> | undefined;

  constructor(
    readonly role: Role,
    readonly name: string,
    readonly random: Random,
  ) {
    this.lost = new Promise((resolve) => {
      this.giveUp = () => resolve(undefined);
    });
  }
}

/** Decides the faults of one schedule, and makes them happen. */
export class Faults {
  readonly fired: Fault[] = [];
  readonly log: string[] = [];
  /** Requests that changed a table or a file. */
  changesOutside = 0;
  isDiskFull = false;
  private calls = 0;
  private stalled: { readonly until: number; wake(): void }[] = [];
  private isOver = false;

  constructor(
    /** The first fault, and about half of the others. */
    private readonly favourite: Fault,
    private readonly cancel: () => Promise<unknown>,
  ) {}

  isStartedTwice({ role, random, name }: Actor): boolean {
    const fault = AT_A_START[role as keyof typeof AT_A_START];
    const percent = fault === this.favourite ? 50 : this.fired.length > 0 ? 4 : 0;
    if (!random.chance(percent) || !this.hasMore) return false;
    this.fire(fault, name);
    return true;
  }

  /** Resolves a few requests later, or many, or only once the job is over. */
  later(random: Random): Promise<void> {
    if (this.isOver) return Promise.resolve();
    const until = this.calls + random.pick([random.below(30), random.below(300), Number.POSITIVE_INFINITY]);
    return new Promise((wake) => this.stalled.push({ until, wake }));
  }

  /** Wakes whatever has stalled, and injects no more. */
  end(): void {
    this.isOver = true;
    for (const { wake } of this.stalled.splice(0)) wake();
  }

  async intercept<Result>(actor: Actor, call: Call<Result>): Promise<Result> {
    this.calls++;
    for (const { until, wake } of this.stalled) if (until <= this.calls) wake();
    this.stalled = this.stalled.filter(({ until }) => until > this.calls);
    if (call.to === 'store') await actor.stall;
    if (actor.isDead) throw outage();
    const fault = this.draw(actor, call);
    if (!fault) return this.perform(actor, call);
    const comesAfter = fault === 'call succeeds but fails' || (!fault.startsWith('call ') && actor.random.chance(50));
    this.fire(fault, `${actor.name}, ${comesAfter ? 'after' : 'at'} ${call.verb} ${call.subject}`);
    if (fault === 'call breaks midway' && call.performHalf) return call.performHalf(outage());
    if (!comesAfter) return this.strike(fault, actor).then(() => this.perform(actor, call));
    const result = await this.perform(actor, call);
    await this.strike(fault, actor);
    return result;
  }

  private get hasMore(): boolean {
    return !this.isOver && this.fired.length < MOST_FAULTS;
  }

  private fire(fault: Fault, where: string): void {
    this.fired.push(fault);
    this.log.push(`${fault}: ${where}`);
  }

  private draw({ random, role, hasJustChanged }: Actor, call: Call): CallFault | undefined {
    // A schedule without a fault would prove nothing.
    const urge = this.fired.length === 0 ? 1 + this.calls / 25 : 1;
    if (random.below(1000) >= urge * riskOf(call, hasJustChanged) || !this.hasMore) return undefined;
    const possible = (Object.keys(AT_A_CALL) as CallFault[]).filter((fault) => AT_A_CALL[fault](role, call));
    const favourite = possible.find((fault) => fault === this.favourite);
    if (this.fired.length === 0 && this.favourite in AT_A_CALL) return favourite;
    return favourite && random.chance(50) ? favourite : random.pick(possible);
  }

  private async perform<Result>(actor: Actor, call: Call<Result>): Promise<Result> {
    if (this.isDiskFull && takesRoom(call)) throw noSpace();
    actor.hasJustChanged = call.changes;
    if (call.to === 'store') return call.perform();
    if (call.changes) {
      this.changesOutside++;
      if (this.isOver) this.log.push(`too late: ${actor.name}, ${call.verb} ${call.subject}`);
    }
    return inRealTime(call.perform);
  }

  private async strike(fault: CallFault, actor: Actor): Promise<void> {
    switch (fault) {
      case 'task killed':
      case 'planner killed':
        // It unwinds, but none of its requests gets out any more.
        actor.isDead = true;
        actor.giveUp();
        throw outage();
      case 'out of time':
        return actor.outOfTime.abort();
      case 'alive after cancel':
      case 'slow twin':
        if (fault === 'alive after cancel') await this.cancel();
        actor.stall = this.later(actor.random);
        actor.giveUp();
        return actor.stall;
      case 'call hangs':
        await skipTime(actor.random.pick([2000, 10_000, 200_000]));
        if (actor.random.chance(50)) throw outage();
        return;
      case 'disk full':
        this.isDiskFull = true;
        return;
      default:
        throw outage();
    }
  }
}

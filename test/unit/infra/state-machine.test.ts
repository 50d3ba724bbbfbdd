import validate from 'asl-validator';
import { Duration } from 'aws-cdk-lib';
import { describe, expect, it } from 'vitest';
import { definitionOf, engineIn, newStack } from './synth.js';

interface Handler {
  readonly ErrorEquals: string[];
  readonly MaxAttempts?: number;
  readonly JitterStrategy?: string;
  readonly MaxDelaySeconds?: number;
  readonly Next?: string;
}

const stack = newStack();
engineIn(stack, { taskTimeout: Duration.minutes(5), jobTimeout: Duration.hours(2) });
const definition = definitionOf(stack);
const { Plan, Wave, Finish } = definition.States;
const { Run, GiveUp, Crashed } = Wave.ItemProcessor.States;

/** The first that matches, as Step Functions chooses. */
function handlerFor(handlers: Handler[], error: string): Handler | undefined {
  return handlers.find(({ ErrorEquals }) =>
    ErrorEquals.some(
      (name) => [error, 'States.ALL'].includes(name) || (name === 'States.TaskFailed' && error !== 'States.Timeout'),
    ),
  );
}

describe('the state machine', () => {
  it('passes asl-validator', () => {
    const withArns = JSON.stringify(definition).replace(
      /"<(Planner|Task|Finish)>"/g,
      '"arn:aws:lambda:eu-west-1:111111111111:function:$1"',
    );
    const { isValid, errorsText } = validate(JSON.parse(withArns));
    expect(isValid ? '' : errorsText()).toBe('');
  });

  it("takes the wave's concurrency from the planner, and tolerates no failed task", () => {
    expect(Wave.MaxConcurrencyPath).toBe('$.concurrency');
    expect(Object.keys(Wave).filter((key) => /^(MaxConcurrency|Tolerated.*|Retry)$/.test(key))).toEqual([]);
    expect(Wave.ItemProcessor.ProcessorConfig).toEqual({ Mode: 'DISTRIBUTED', ExecutionType: 'STANDARD' });
  });

  it('passes neither the tasks nor their results through state', () => {
    expect(Wave.ItemReader.Parameters).toEqual({ Bucket: '<Bucket>', 'Key.$': '$.tasksKey' });
    expect(Wave.ResultWriter.Parameters).toEqual({ Bucket: '<Bucket>', Prefix: 'map-runs' });
    expect(Wave.ResultPath).toBeNull();
  });

  it.each([
    ['Lambda.TooManyRequestsException', 60],
    ['Lambda.ServiceException', 6],
    ['Lambda.SdkClientException', 6],
    ['Lambda.ResourceNotReadyException', 20],
    ['Lambda.ENINotReadyException', 20],
  ])('retries %s %i times with jitter in every state that calls Lambda', (error, attempts) => {
    for (const { Retry } of [Plan, Run, Crashed, GiveUp, Finish]) {
      expect(handlerFor(Retry, error)).toMatchObject({
        MaxAttempts: attempts,
        JitterStrategy: 'FULL',
        MaxDelaySeconds: expect.any(Number),
      });
    }
  });

  it.each([
    'Sandbox.Timedout',
    'Lambda.Unknown',
    'Runtime.ExitError',
    'Runtime.OutOfMemory',
    'States.Timeout',
    'TimeoutError',
  ])('counts %s as a crash instead of repeating the same attempt', (error) => {
    expect(handlerFor(Run.Retry, error)).toBeUndefined();
    expect(handlerFor(Run.Catch, error)?.Next).toBe('Crashed');
    expect(Crashed).toMatchObject({ Resource: '<Finish>', Parameters: { 'crash.$': '$.failure' }, Next: 'Ran' });
  });

  it('repeats a planner that threw or died', () => {
    expect(handlerFor(Plan.Retry, 'Sandbox.Timedout')).toMatchObject({ MaxAttempts: 3, JitterStrategy: 'FULL' });
  });

  it('records every other failure before it ends', () => {
    expect(handlerFor(Run.Catch, 'Lambda.ServiceException')?.Next).toBe('GiveUp');
    expect(handlerFor(Plan.Catch, 'States.Timeout')?.Next).toBe('Finish');
    expect(handlerFor(Wave.Catch, 'States.ItemReaderFailed')?.Next).toBe('Finish');
  });

  it('waits for a function longer than the function can run', () => {
    expect([Plan.TimeoutSeconds, Run.TimeoutSeconds, definition.TimeoutSeconds]).toEqual([360, 360, 7200]);
  });
});

import { expect, test } from 'vitest';
import { engineIn, newStack, resources } from './synth.js';

const entry = new URL('../../aws/user-functions.ts', import.meta.url);

test('only the functions that run jobs get the environment of user functions', () => {
  const stack = newStack();
  engineIn(stack, { functions: { entry, environment: { GREETING: 'Hei' } } });
  const greeted = Object.entries(resources(stack, 'AWS::Lambda::Function')).filter(
    ([, { Environment }]) => Environment?.Variables.GREETING === 'Hei',
  );
  expect(greeted.map(([name]) => name).sort()).toEqual(['Planner', 'Task']);
});

test('a missing module and a reserved variable are reported at synth', () => {
  expect(() => engineIn(newStack(), { functions: { entry: 'nowhere.ts' } })).toThrow(/functions\.entry.*no such file/);
  const environment = { TOKENFAN_DEPLOYMENT: '{}' };
  expect(() => engineIn(newStack(), { functions: { entry, environment } })).toThrow(/TOKENFAN_DEPLOYMENT.*Rename/);
});

test("an environment that leaves no room for the deployment's own fails at synth", () => {
  const stack = newStack();
  engineIn(stack, { functions: { entry, environment: { LONG: 'é'.repeat(1900) } } });
  expect(() => resources(stack, 'AWS::Lambda::Function')).toThrow(
    /functions.environment has about 38\d\d bytes.*room for/,
  );
});

// What Lambda does with a new environment: loads the bundled handler, and invokes it. Here twice, with the same task.
import { pathToFileURL } from 'node:url';

const [bundle = '', event = ''] = process.argv.slice(2);
const { handler } = await import(pathToFileURL(bundle).href);
const initSeconds = process.uptime();
const context = {
  functionName: 'task',
  awsRequestId: 'bench',
  memoryLimitInMB: process.env.AWS_LAMBDA_FUNCTION_MEMORY_SIZE,
  getRemainingTimeInMillis: () => 900_000,
};

async function secondsToInvoke(): Promise<number> {
  const startedAt = performance.now();
  const answer = await handler(JSON.parse(event), context);
  if (answer.next !== 'done') throw new Error(`The task answered ${JSON.stringify(answer)}.`);
  return (performance.now() - startedAt) / 1000;
}

const [firstTaskSeconds, nextTaskSeconds] = [await secondsToInvoke(), await secondsToInvoke()];
console.log(JSON.stringify({ initSeconds, firstTaskSeconds, nextTaskSeconds }));
process.exit();

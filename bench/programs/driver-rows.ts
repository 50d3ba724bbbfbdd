import { Client, policies } from 'cassandra-driver';

// What a program would write without tokenfan: a scan of purchases through the driver's row objects, and their sums.
const [host = '', keyspace = ''] = process.argv.slice(2);
const RANGES = 8n;

const client = new Client({
  contactPoints: [host],
  policies: { loadBalancing: new policies.loadBalancing.RoundRobinPolicy() },
});
const cql = `SELECT userid, purchaseid, objectid, amount FROM ${keyspace}.purchases WHERE token(userid) >= ? AND token(userid) <= ?`;
const sums = { rows: 0, users: 0, purchases: 0, letters: 0, amount: 0 };

async function scan(index: bigint): Promise<void> {
  const width = 2n ** 64n / RANGES;
  const bounds = [index * width - 2n ** 63n, (index + 1n) * width - 2n ** 63n - 1n].map(String);
  let pageState: string | undefined;
  do {
    const page = await client.execute(cql, bounds, { prepare: true, fetchSize: 5000, pageState, readTimeout: 120_000 });
    for (const row of page.rows) {
      sums.rows++;
      sums.users += row.userid;
      sums.purchases += row.purchaseid;
      sums.letters += row.objectid.length;
      sums.amount += row.amount;
    }
    pageState = page.pageState;
  } while (pageState);
}

await Promise.all(Array.from({ length: Number(RANGES) }, (_, index) => scan(BigInt(index))));
await client.shutdown();
console.log(Object.values(sums).join(','));

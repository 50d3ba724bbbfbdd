import { shop, USERS } from './testbed/datasets.js';
import { Testbed } from './testbed/testbed.js';

/** The benchmark's Cassandra with users and purchases in it, for a benchmark that needs nothing else. It is left running. */
export const Shop = {
  async open(directory: string, users: number): Promise<{ host: string; keyspace: string }> {
    const bed = await Testbed.open(directory, { conf: [] });
    const { keyspace } = await bed.load(shop(users / USERS)).finally(() => bed.close());
    return { host: bed.server.host, keyspace };
  },
};

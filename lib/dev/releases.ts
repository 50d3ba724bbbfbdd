export const CASSANDRA_VERSION = '5.0.9';

/** The releases that can be run, and the Javas on which each starts. */
export const JAVAS_OF_RELEASE = { [CASSANDRA_VERSION]: ['11', '17'], '4.1.10': ['11'] } as const;

export type Release = keyof typeof JAVAS_OF_RELEASE;

/** As AWS documents them. */
export const AWS = {
  /** Standard children of a Distributed Map. */
  launchesPerSecond: 100,
  /** Of one S3 prefix. A new job's keys are taken to share one. */
  readsPerSecond: 5500,
  writesPerSecond: 3500,
  /** 625 Mbit/s for each Lambda environment. */
  networkBytesPerSecond: 78e6,
  invocationSeconds: 900,
  scratchBytes: 10 * 2 ** 30,
  keysPerListing: 1000,
};

/** Neither documented nor measured. */
export const ASSUMED = {
  /** Until the first byte from S3. */
  requestSeconds: 0.03,
  /** Of the state machine and the planner, between two waves. */
  waveSeconds: 2,
};

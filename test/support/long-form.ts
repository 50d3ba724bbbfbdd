/** How many cases a seeded test tries: a quick share, or with FAULTS_LONG=1 many more. */
export function casesOf(quick: number, long: number): number {
  return process.env.FAULTS_LONG === '1' ? long : quick;
}

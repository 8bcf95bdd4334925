/**
 * When a scrape is given up on. One that may be queued behind requests gets longer, as its wait is the only sign of
 * that queue.
 */
export const SCRAPE_TIMEOUT_SECONDS = { usual: 15, queued: 45 };

/** How long a read waits for answers. Later ones are kept for the next read. */
export function patienceSeconds(intervalSeconds: number): number {
  return Math.min(0.6 * intervalSeconds, 10);
}

/** The work's result, or undefined if it takes longer than this. The work goes on. */
export async function within<T>(seconds: number, work: Promise<T>): Promise<T | undefined> {
  const late = Promise.withResolvers<undefined>();
  const timer = setTimeout(late.resolve, seconds * 1000);
  try {
    return await Promise.race([work, late.promise]);
  } finally {
    clearTimeout(timer);
  }
}

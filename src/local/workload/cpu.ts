export function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** Computes until the process has used `total` seconds of CPU. */
export function computeUntil(total: number): void {
  while (cpuSeconds() < total);
}

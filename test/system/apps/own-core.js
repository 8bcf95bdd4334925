// Preloaded into a server, this counts its waits for a core as CPU time, as a virtual machine counts what its host takes.
// The server then runs as if it had a core to itself, however busy the machine is. It changes nothing on an idle one.
import { existsSync, readFileSync } from 'node:fs';

const SCHEDULER_STATISTICS = '/proc/self/schedstat';

if (existsSync(SCHEDULER_STATISTICS)) {
  const realUsage = process.cpuUsage;
  const waitedMicroseconds = () => Number(readFileSync(SCHEDULER_STATISTICS, 'latin1').split(' ')[1]) / 1000;
  process.cpuUsage = () => {
    const { user, system } = realUsage();
    return { user, system: system + waitedMicroseconds() };
  };
}

import { spawn, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { waitFor } from '../cluster/support/processes.ts';
import { runApart } from './support/node.ts';
import { describeNode } from './support/stage.ts';

const newFolder = () => mkdtempSync(join(tmpdir(), 'kneescaler-apart-'));
const cgroupsOf = (pid: number) => `${spawnSync('find', ['/sys/fs/cgroup', '-name', `kneescaler-node-${pid}`]).stdout}`;

describeNode("the node's namespaces", () => {
  test('have no link out, and keep what a kubelet sets from the machine', async () => {
    const setting = '/proc/sys/kernel/panic';
    // It writes only once it has seen that the file is a copy.
    const script = `ip -brief link; stat -f -c %T ${setting} | grep tmpfs && echo 77 > ${setting} && cat ${setting}`;
    const before = readFileSync(setting, 'utf8');
    const inside = runApart(newFolder(), ['sh', '-c', script]);
    await inside.stop();
    expect(inside.log()).toMatch(/^tmpfs\n77$/m);
    expect(inside.log().match(/^\S+(?=.*\bUP\b)/gm)).toEqual(['lo', 'nowhere']);
    expect(readFileSync(setting, 'utf8')).toBe(before);
  });

  test.each(['SIGINT', 'SIGKILL'] as const)(
    'leave no process, cgroup or file when a test ends by %s',
    async (signal) => {
      const folder = newFolder();
      const beat = join(folder, 'beat');
      const command = ['sh', '-c', `setsid sh -c 'while sleep 0.1; do mkdir -p ${beat}; done' & cat`];
      const program = `import { runApart } from ${JSON.stringify(import.meta.resolve('./support/node.ts'))};
      console.log(runApart(${JSON.stringify(folder)}, ${JSON.stringify(command)}).child.pid)`;
      const owner = spawn(process.execPath, ['--input-type=module', '-e', program], {
        detached: true,
        env: { ...process.env, KNEESCALER_TEST_KEEP: '' },
      });
      const pid = Number(await new Promise((resolve) => owner.stdout.once('data', resolve)));
      await waitFor('the command to run', () => existsSync(beat));
      // To the whole group, as a terminal sends Ctrl-C.
      process.kill(-owner.pid, signal);
      await waitFor('the clean-up', () => !existsSync(folder));
      await new Promise((resolve) => setTimeout(resolve, 500));
      expect([existsSync(folder), cgroupsOf(pid)]).toEqual([false, '']);
    },
  );
});

import { describe, expect, it } from 'vitest';
import { readSettings } from '../../../src/local/workload/settings.ts';

describe("the sample service's settings", () => {
  it('stay on loopback unless an address is given', () => {
    expect(readSettings([], {}).host).toBe('127.0.0.1');
    expect(readSettings([], { POD_IP: '127.1.0.2' }).host).toBe('127.1.0.2');
  });

  it('come from flags before variables', () => {
    const settings = readSettings(['--workers', '4'], { WORKERS: '2', SERVICE_TIME: '250ms' });
    expect(settings).toMatchObject({ workers: 4, serviceSeconds: 0.25 });
  });

  it('give a CPU-bound server one worker', () => {
    expect(readSettings(['--kind=cpu', '--workers=8'], {})).toMatchObject({ workers: 1 });
  });

  it.each([
    [{ SERVICE_TIME: '50' }, '--service-time (SERVICE_TIME) must be a duration such as 50ms, not "50"'],
    [{ WORKERS: '0' }, '--workers (WORKERS) must be a number from 1 to 10000, not "0"'],
    [{ PORT: 'http' }, '--port (PORT) must be a number from 0 to 65535, not "http"'],
    [{ KIND: 'gpu' }, '--kind (KIND) must be pool or cpu, not "gpu"'],
  ])('refuse %o by name', (env, message) => {
    expect(() => readSettings([], env)).toThrow(message);
  });
});

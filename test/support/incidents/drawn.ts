// A seed gives one service in calm traffic, and another in an incident. Tests name seeds, so keep the order of the draws.
import { drawTroubles, INCIDENT_AT } from './catalogue.ts';
import { Dice, drawService } from './services.ts';

const BUCKET_SECONDS = 5;

/** Traffic that swings gently, and wanders with a memory of a few minutes. */
function drawTraffic(dice: Dice, rate: number, seconds: number, loads = []) {
  const [swing, period, noise] = [dice.between(0.05, 0.3), dice.between(1800, 7200), dice.between(0.005, 0.04)];
  const memory = Math.exp(-BUCKET_SECONDS / 180);
  let wander = 0;
  const rates = Array.from({ length: seconds / BUCKET_SECONDS }, (_, bucket) => {
    const time = bucket * BUCKET_SECONDS;
    wander = memory * wander + Math.sqrt(1 - memory ** 2) * dice.normal();
    const calm = rate * (1 + swing * Math.sin((2 * Math.PI * time) / period)) * Math.exp(noise * wander);
    return loads.reduce((product, load) => product * load(time), calm);
  });
  return { bucketSeconds: BUCKET_SECONDS, rates };
}

export function drawCalm(seed: number) {
  const dice = new Dice(2 * seed);
  const { rate, service, ...about } = drawService(dice, dice.whole(1, 60));
  const trace = drawTraffic(dice, rate, 3 * INCIDENT_AT);
  return { ...about, scenario: { trace, service, seed, skipSeconds: INCIDENT_AT } };
}

export function drawIncident(seed: number) {
  const dice = new Dice(2 * seed + 1);
  const pods = dice.whole(3, 20);
  const { rate, service, title, ...about } = drawService(dice, pods);
  const troubles = drawTroubles(dice, { service, pods });
  const loads = Object.values(troubles).flatMap(({ load }) => load ?? []);
  const trace = drawTraffic(dice, rate, 2 * INCIDENT_AT, loads);
  return {
    ...about,
    title: `${title}: ${Object.keys(troubles).join(' and ')}`,
    scenario: { trace, service: Object.assign(service, ...Object.values(troubles)), seed, skipSeconds: INCIDENT_AT },
  };
}

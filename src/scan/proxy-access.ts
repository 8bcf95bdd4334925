import type { KubeClient } from '../kube/client.ts';
import { hasCode, type KubeError, NO_ANSWER, TOO_LARGE } from '../kube/errors.ts';
import { isProxyDenied, proxiedPage } from '../kube/pod-proxy.ts';
import { now } from '../local/clock.ts';
import { pageTooLarge } from '../metrics/exposition/lines.ts';
import type { PodAccess } from '../metrics/pods/access.ts';
import { ReadError } from '../metrics/problem.ts';
import { TOO_MANY_REQUESTS } from './client.ts';

/** The API server did not get through to the pod, which may have a page for all that. */
export class Unreached extends ReadError {}
export class Denied extends Unreached {}

/** Reaches a namespace's pods through the API server, for a machine that is outside the cluster. */
export const proxyAccess = (client: KubeClient, namespace: string): PodAccess => ({
  now,
  connect: ({ name }, endpoint) => ({
    async scrape(reader) {
      // The wait for a turn at the API server is not the pod's.
      let sentAt = 0;
      const beforeSend = () => {
        sentAt = now();
      };
      const text = await proxiedPage(client, { namespace, name }, endpoint, { beforeSend }).catch(explain);
      const time = now();
      reader.write(text);
      return { page: reader.end({ openMetrics: false }), time, answerSeconds: time - sentAt };
    },
  }),
});

function explain(error: KubeError): never {
  const message = error.message.replace(/\.$/, '');
  if (isProxyDenied(error)) throw new Denied('ScrapeFailed', message);
  if (hasCode(error, TOO_LARGE)) throw pageTooLarge();
  if (hasCode(error, NO_ANSWER)) throw new Unreached('ScrapeTimeout', message);
  // The API server's own refusals have a message. A bare status, or another protocol, is the pod's answer.
  const isBare = message.startsWith('The API server answered') && !hasCode(error, TOO_MANY_REQUESTS, 502, 503, 504);
  throw new (isBare || message.includes('malformed HTTP') ? ReadError : Unreached)('ScrapeFailed', message);
}

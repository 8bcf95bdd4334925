import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { PrometheusClient } from '../../src/metrics/prometheus/client.ts';
import { parsePrometheusServer } from '../../src/metrics/prometheus/config.ts';
import { historyQueries } from '../../src/metrics/prometheus/history.ts';
import { metricsSchema } from '../../src/policy/metrics.ts';
import { PRESET_NAMES, PRESETS } from '../../src/policy/presets.ts';
import { waitFor } from '../cluster/support/processes.ts';
import { BY_NAME, FAMILY, histogram, openSource, podAt, series, serve } from '../support/metrics.ts';
import { hasPrometheus, startPrometheus } from '../support/prometheus.ts';
import { native, steady, Targets, together } from '../support/prometheus-targets.ts';

const NGINX = PRESETS['ingress-nginx'].family;
const TRAEFIK = PRESETS.traefik.family;
const CLUSTER = PRESETS.contour.family;
const HASH = '6b204d94623b3df4370c';
const AWKWARD = 'a"} or vector(1) # \\ é';
const failing = new Set<string>();
const unless = (name: string, page) => (seconds) => (failing.has(name) ? undefined : page(seconds));

/** In every namespace, the workload `web` serves 100 requests a second in 0.1 s from the pods web-0 and web-1. */
function layOut(targets: Targets, hasNativeHistograms: boolean) {
  const half = steady('code="200"', 50, 0.1);
  for (const pod of ['web-0', 'web-1']) {
    const add = (namespace, page, labels = {}) => targets.add({ namespace, pod, ...labels }, page);
    add('classic', together(half, steady('code="503"', 5, 0.001)));
    add('buckets', (seconds) => histogram('code="200"', { 0.1: 30 * seconds, 1: 45 * seconds }, 50 * seconds));
    if (hasNativeHistograms) add('native', native(50, 0.1));
    add('twice', half);
    add('twice', half, { job: 'again' });
    add('twice', half, { prometheus_replica: 'b' });
    add('twice', half, { copy: 'b' });
    for (const service of ['web', 'web-headless']) add('services', half, { service, endpoint: 'http' });
    add('routes', together(steady('endpoint="/a",service="A"', 20, 0.1), steady('endpoint="/b",service="B"', 30, 0.1)));
    add('port', steady('http_route="/a"', 50, 0.1, PRESETS.aspnet.family), { endpoint: 'metrics' });
    add(
      'probed',
      together(steady('route="/"', 50, 0.1), steady('route="/ok.txt"', 0.1, 9), steady('route="/my-health"', 9, 9)),
    );
    add('javascript', steady('http_response_status_code="200"', 50, 0.1, PRESETS.opentelemetry.aliases[0]));
    add('gin', steady('url="/a",code="200"', 50, 0.1, 'gin_request_duration_seconds'));
    add(
      'caddy',
      together(
        ...['encode', 'headers'].map((name) => steady(`handler="${name}",code="200"`, 50, 0.1, PRESETS.caddy.family)),
      ),
    );
    const handler = (name, rate) => steady(`handler="${name}",code="200"`, rate, 0.1, PRESETS.caddy.family);
    add('siblings', together(handler('headers', 100), handler('reverse_proxy', 20), handler('file_server', 30)));
    add('headers', handler('headers', 50));
    const invocations = (name, rate) => (seconds) =>
      `dapr_runtime_service_invocation_${name}_total ${rate * seconds}\n`;
    const timed = (path) => steady(`path="${path}",status="200"`, 50, 100, PRESETS.dapr.family);
    const invoking = together(timed('orders'), invocations('res_sent', 50), invocations('req_sent', 50));
    add('dapr', invoking);
    add('endpoint', together(invoking, timed('rates')));
    add(
      'dotnet',
      steady('http_route="/shop.Cart/Get",http_response_status_code="200"', 50, 0.1, PRESETS.aspnet.family),
    );
    add('underscores', steady('model_name="m"', 50, 0.1, 'vllm_e2e_request_latency_seconds'));
    add('deltas', steady('__temporality__="delta",code="200"', 50, 0.1));
    for (const instance of ['a', 'b']) add('pushed', steady('code="200"', 25, 0.1), { instance: `${pod}-${instance}` });
    add('returning', (seconds) => (failing.has(`series-${pod}`) ? 'other 1\n' : half(seconds + 1e5)));
    add(
      'workers',
      (seconds) =>
        `${series('', 1e4 * (2 - (Math.round(seconds) % 2)), 1)}process_start_time_seconds 9.${Math.round(seconds) % 2}\n`,
    );
    add('renamed', steady('namespace="its-own"', 50, 0.1));
    add('awkward', together(steady(`route=${JSON.stringify(AWKWARD)}`, 50, 0.1), steady('route="a"', 999, 9)));
    add('flaky', unless(pod, half));
    add('quiet', pod === 'web-0' ? steady('route="/healthz"', 1, 0.001) : () => '');
    add('nan', () => `${FAMILY}_count 1\n${FAMILY}_sum NaN\n`);
    add(
      'vllm',
      together(
        steady('model_name="m"', 55, 1 / 11, PRESETS.vllm.family),
        (seconds) => `vllm:request_success_total{finished_reason="abort"} ${5 * seconds}\n`,
        () => 'vllm:num_requests_running{model_name="m"} 4\nvllm:num_requests_waiting{model_name="m"} 2\n',
      ),
    );
    targets.add({ namespace: 'collectors', pod: `for-${pod}` }, steady(`namespace="relayed",pod="${pod}"`, 50, 0.1));
    targets.add(
      { namespace: 'ingress', pod, job: 'nginx', service: 'nginx-metrics' },
      unless(
        `nginx-${pod}`,
        together(
          steady('namespace="shop",service="web",status="200"', 50, 0.1, NGINX),
          steady('namespace="shop",service="web",status="200",canary="shop-next-80"', 30, 0.1, NGINX),
          steady('namespace="shop",service="web",status="101"', 1, 600, NGINX),
          steady('namespace="shop",service="cart",status="200"', 999, 9, NGINX),
          steady('namespace="other",service="web",status="200"', 999, 9, NGINX),
        ),
      ),
    );
    targets.add(
      { namespace: 'traefik', pod, job: 'traefik' },
      together(
        steady('service="shop-web-80@kubernetes",code="200"', 50, 0.1, TRAEFIK),
        steady('service="shop-web-admin-80@kubernetes",code="200"', 999, 9, TRAEFIK),
        steady(`service="shop-web-${HASH}@kubernetescrd",code="200"`, 999, 9, TRAEFIK),
        steady(`service="routed-site-${HASH}@kubernetescrd",code="200"`, 50, 0.1, TRAEFIK),
        steady(
          `service="httproute-api-site-gw-main-ep-web-0-${HASH}-svc-api-web-0@kubernetesgateway",code="200"`,
          50,
          0.1,
          TRAEFIK,
        ),
      ),
    );
    const cluster = (name) =>
      together(
        steady(`envoy_cluster_name="${name}"`, 50, 100, CLUSTER),
        ...[
          [2, 50],
          [5, 5],
        ].map(
          ([code, rate]) =>
            (seconds) =>
              `envoy_cluster_upstream_rq_xx{envoy_cluster_name="${name}",envoy_response_code_class="${code}"} ${rate * seconds}\n`,
        ),
      );
    const clusters = [
      'shop_web_80',
      'shop_web-admin_80',
      'httproute/shop/web/rule/0',
      'httproute/shop/zoned/rule/0/backend/0',
      'httproute/shop/site/rule/0',
      'httproute/shop/site/rule/1',
    ];
    for (const service of ['envoy', 'envoy-metrics'])
      targets.add({ namespace: 'envoy', pod, job: 'envoy', service }, together(...clusters.map(cluster)));
    const istio = (reporter) =>
      steady(
        `reporter="${reporter}",destination_service_namespace="shop",destination_service_name="web"`,
        50,
        100,
        PRESETS.istio.family,
      );
    targets.add({ namespace: 'waypoints', pod, job: 'istio' }, istio('waypoint'));
    targets.add({ namespace: 'callers', pod, job: 'istio' }, istio('source'));
  }
  targets.add({ namespace: 'classic', pod: 'web-admin-0' }, steady('', 999, 9));
  targets.add({ namespace: 'elsewhere', pod: 'web-0' }, steady('namespace="twice",pod="web-0"', 0, 9));
  const fleet = Array.from({ length: 1000 }, (_, n) => steady(`namespace="team-${n}",pod="web-0",app="${n}"`, 50, 0.1));
  targets.add({ namespace: 'collectors', pod: 'fleet' }, together(...fleet));
}

const WORKLOADS = [
  ['a classic histogram', 'classic', BY_NAME, 10],
  ['a native histogram', 'native', BY_NAME, 0],
  ['series that four jobs and servers hold', 'twice', BY_NAME, 0],
  ["a page's own namespace label", 'renamed', BY_NAME, 0],
  ['series that a collector relays', 'relayed', BY_NAME, 0],
  [
    'a value that looks like PromQL',
    'awkward',
    { latency: { name: FAMILY, matchers: [{ label: 'route', value: AWKWARD }] } },
    0,
  ],
  ['a separate error counter', 'vllm', { preset: 'vllm' }, 10],
  ['ingress-nginx', 'shop', { preset: 'ingress-nginx', service: 'web' }, 0],
  ['Traefik', 'shop', { preset: 'traefik', service: 'web' }, 0],
  ['Traefik under the Gateway API', 'api', { preset: 'traefik', service: 'web' }, 0],
  ['an IngressRoute', 'routed', { preset: 'traefik', routes: [`routed-site-${HASH}@kubernetescrd`] }, 0],
  ['Contour', 'shop', { preset: 'contour', service: 'web' }, 10],
  ['Envoy Gateway', 'shop', { preset: 'envoy-gateway', service: 'web' }, 10],
  ["one of a route's rules", 'shop', { preset: 'envoy-gateway', routes: ['httproute/shop/site/rule/1'] }, 10],
  ["Istio's waypoints", 'shop', { preset: 'istio-ambient', service: 'web' }, 0],
  ['pods that two Services of one job scrape', 'services', BY_NAME, 0],
  ["a page's own endpoint and service labels", 'routes', BY_NAME, 0],
  ['handlers that each time a request', 'caddy', { preset: 'caddy' }, 0],
  ['handlers that each end some requests', 'siblings', { preset: 'caddy' }, 0],
  ['a handler that may repeat, alone', 'headers', { preset: 'caddy' }, 0],
  ["vLLM's name with underscores", 'underscores', { preset: 'vllm' }, 0],
  ["an Envoy Gateway's cluster for one backend", 'shop', { preset: 'envoy-gateway', service: 'zoned' }, 10],
  ['a Dapr application that invokes others', 'dapr', { preset: 'dapr' }, 0],
  ['a port named metrics', 'port', { preset: 'aspnet' }, 0],
  ["OpenTelemetry's name in JavaScript", 'javascript', { preset: 'opentelemetry' }, 0],
];

for (const command of ['prometheus', 'victoria-metrics'])
  describe.skipIf(!hasPrometheus(command))(`a real ${command}`, () => {
    const isPrometheus = command === 'prometheus';
    const workloads = WORKLOADS.filter(([, namespace]) => isPrometheus || namespace !== 'native');
    const targets = new Targets();
    const pods = [podAt('web-0', 1), podAt('web-1', 1)];
    let prometheus: Awaited<ReturnType<typeof startPrometheus>>;
    const serverWith = (settings = {}) =>
      parsePrometheusServer({ name: 'main', url: prometheus.url, replicaLabels: ['copy'], ...settings });

    beforeAll(async () => {
      layOut(targets, isPrometheus);
      await targets.listen();
      prometheus = await startPrometheus(targets.groups, command);
      const client = new PrometheusClient(serverWith());
      const scraped = async () =>
        (await client.instant('count_over_time(up[1m]) >= 6')).length === targets.groups.length;
      await waitFor('six scrapes of every target', scraped);
      await client.close();
    });

    afterAll(async () => {
      await prometheus?.remove();
      targets.close();
    });

    function policy(namespace: string, metrics, settings = {}, own = pods) {
      const { read } = openSource({ prometheusServers: [serverWith(settings)] });
      const next = () => read(own, { namespace, metrics: { source: 'Prometheus', ...metrics }, intervalSeconds: 0.25 });
      const until = (what: string, check) =>
        waitFor(
          what,
          async () => {
            const reading = await next();
            if (check(reading)) return reading;
            throw new Error(JSON.stringify(reading));
          },
          30,
        );
      return {
        until,
        /** A scrape that the machine delays is stamped with its due time, so one span may be off. */
        serves: (rate: number, covered = 2) =>
          until(
            `${rate} a second`,
            ({ traffic }) => traffic?.pods === covered && near(traffic.requests / traffic.seconds, rate),
          ),
        problem: async () => (await until('a problem', ({ problem }) => problem)).problem,
      };
    }

    const near = (value: number, expected: number) => Math.abs(value - expected) <= 0.03 * expected;

    test.each(workloads)('gives the true traffic from %s', async (_, namespace, metrics, errors) => {
      const { traffic } = await policy(namespace, metrics).serves(100);
      expect(traffic.latencySeconds / traffic.requests).toBeCloseTo(0.1, 5);
      expect((100 * traffic.errors) / traffic.requests).toBeCloseTo(errors, 5);
      expect(traffic.inFlight).toBe(namespace === 'vllm' ? 12 : undefined);
      expect(traffic.waiting).toBe(namespace === 'vllm' ? 4 : undefined);
    });

    test("gives each pod's figures and the buckets", async () => {
      const { requests, buckets, perPod } = (await policy('buckets', BY_NAME).serves(100)).traffic;
      expect(perPod.map(({ scrapeSeconds }) => scrapeSeconds >= (isPrometheus ? 1e-6 : 0))).toEqual([true, true]);
      expect(buckets.map(([bound, count]) => [bound, count / requests])).toEqual([
        [0.1, expect.closeTo(0.6, 5)],
        [1, expect.closeTo(0.9, 5)],
      ]);
      expect(perPod.map((pod) => [pod.name, pod.requests / requests])).toEqual(
        pods.map(({ name }) => [name, expect.closeTo(0.5, 1)]),
      );
    });

    test("does not take a gateway's pods for the workload's", async () => {
      const { traffic } = await policy('shop', { preset: 'traefik', service: 'web' }).serves(100);
      expect(traffic.perPod).toBeUndefined();
    });

    test.each(workloads)('gives the true history from %s', async (_, namespace, fields) => {
      const server = serverWith();
      const client = new PrometheusClient(server);
      onTestFinished(() => client.close());
      const metrics = metricsSchema.parse({ source: 'Prometheus', ...fields });
      const queries = historyQueries({
        server,
        metrics,
        namespace,
        targetName: 'web',
        windowSeconds: 5,
        nativeHistograms: isPrometheus,
      });
      const latest = async (alternatives: string[]) => {
        const end = Math.floor(Date.now() / 1000) - 3;
        const answers = await Promise.all(
          alternatives.map((query) => client.range(query, { start: end - 5, end, step: 1 })),
        );
        return answers.flat()[0]?.points.at(-1)[1];
      };
      await waitFor('the throughput', async () => near(await latest(queries.throughput), 100), 30);
      expect(await latest(queries.latency)).toBeCloseTo(0.1, 2);

      expect(await latest(queries.replicas)).toBe(PRESETS[metrics.preset]?.gateway ? undefined : 2);
    });

    test('a range of more steps than one query may have is read whole', async () => {
      const client = new PrometheusClient(serverWith());
      onTestFinished(() => client.close());
      const [{ points }] = await client.range('vector(time())', { start: 0, end: 25_000, step: 1 });
      expect(points.map(([, value]) => value)).toEqual(Array.from({ length: 25_001 }, (_, second) => second));
    });

    test("a named metric's history fits VictoriaMetrics' limit on a query", () => {
      const request = { server: serverWith(), namespace: 'n'.repeat(63), targetName: 'web', windowSeconds: 60 };
      const queries = historyQueries({ ...request, nativeHistograms: false, metrics: metricsSchema.parse(BY_NAME) });
      expect(
        Math.max(
          ...Object.values(queries)
            .flat()
            .map(({ length }) => length),
        ),
      ).toBeLessThan(16_384);
    });

    test('accepts the query of every preset, and an empty answer is no data', async () => {
      const client = new PrometheusClient(serverWith());
      onTestFinished(() => client.close());
      // These servers are older than PromQL's quoted labels.
      for (const preset of PRESET_NAMES.filter((name) => name !== 'opentelemetry-utf8')) {
        const metrics = { preset, ...(PRESETS[preset].gateway && { service: 'web' }) };
        expect([preset, (await policy('empty', metrics).problem()).reason]).toEqual([preset, 'MetricNotFound']);
        const request = {
          server: serverWith(),
          namespace: 'n'.repeat(63),
          targetName: 'web',
          windowSeconds: 5,
          nativeHistograms: isPrometheus,
        };
        const queries = historyQueries({
          ...request,
          metrics: metricsSchema.parse({ source: 'Prometheus', ...metrics }),
        });
        for (const query of Object.values(queries).flat()) expect(await client.instant(query)).toEqual([]);
      }
    });

    test("a matcher means the page's label, though Prometheus renamed it", async () => {
      const metrics = { latency: { name: FAMILY, matchers: [{ label: 'namespace', value: 'its-own' }] } };
      expect((await policy('renamed', metrics).serves(100)).kind).toBe('traffic');
    });

    test("the pods' own probes are left out, but not the real requests to a page that is probed", async () => {
      const probes = ['/', '/ok.txt', '/my-health'].map((path) => ({ path, periodSeconds: 10 }));
      const only = (paths) =>
        pods.map((pod) => ({ ...pod, probes: probes.filter(({ path }) => paths.includes(path)) }));
      const { traffic } = await policy('probed', BY_NAME, {}, only(['/ok.txt', '/my-health'])).serves(100);
      expect(traffic.latencySeconds / traffic.requests).toBeCloseTo(0.1, 5);
      await policy('probed', BY_NAME, {}, only(['/', '/my-health'])).serves(100);
      await policy('probed', BY_NAME).serves(118);
    });

    test("a canary's traffic can be read for the canary", async () => {
      const latency = { matchers: [{ label: 'canary', value: 'shop-next-80' }] };
      expect((await policy('shop', { preset: 'ingress-nginx', service: 'web', latency }).serves(60)).kind).toBe(
        'traffic',
      );
    });

    test('a policy that names no metric has its stack recognised', async () => {
      expect((await policy('vllm', {}).serves(100)).recognised).toBe('vllm');
      expect((await policy('javascript', {}).serves(100)).recognised).toBe('opentelemetry');
      expect((await policy('gin', {}).serves(100)).recognised).toBe('gin_request_duration_seconds');
      expect((await policy('twice', {}).serves(100)).recognised).toBe(FAMILY);
      if (isPrometheus) expect((await policy('native', {}).serves(100)).recognised).toBe(FAMILY);
    });

    test('also by a server that takes only exact names, as managed ones do', async () => {
      const url = await relay((query) => !/(?<!__name__="[^"]*",[^{}]*)\}/.test(query.replace(/\{\d[,\d]*\}/g, '')));
      expect((await policy('javascript', {}, { url }).serves(100)).recognised).toBe('opentelemetry');
      expect(refused.length).toBeGreaterThan(0);
    });

    test("a pod's workers that each push their own series are added up", async () => {
      const url = await relay(undefined, ({ metric }) => metric.kneescaler_part !== 'up');
      await policy('pushed', BY_NAME, { url }).serves(100);
      await policy('pushed', BY_NAME).serves(50);
    });

    test('gRPC calls that an HTTP timer counts are read with a warning', async () => {
      const { warnings } = await policy('dotnet', { preset: 'aspnet' }).serves(100);
      expect(warnings.map(({ reason }) => reason)).toEqual(['FailuresUnseen']);
    });

    test('series that go and come back are not counted from zero', async () => {
      const reader = policy('returning', BY_NAME);
      onTestFinished(() => failing.clear());
      await reader.serves(100);
      failing.add('series-web-1');
      await reader.serves(50, 1);
      await reader.serves(50, 1);
      failing.clear();
      const { traffic } = await reader.until('both pods', ({ traffic }) => traffic?.pods === 2);
      expect(traffic.requests / traffic.seconds).toBeLessThan(200);
    });

    test('pods that serve only probes, or have no series yet, are idle', async () => {
      expect((await policy('quiet', { preset: 'prom-client' }).serves(0)).traffic.errors).toBe(0);
    });

    test.each([
      ['NaN', 'nan', BY_NAME, {}, 'InvalidAnswer'],
      ['a misspelt name', 'classic', { latency: { name: 'typo_seconds' } }, {}, 'MetricNotFound'],
      [
        'a matcher',
        'classic',
        { latency: { name: FAMILY, matchers: [{ label: 'a', value: 'b' }] } },
        {},
        'NoMatchingSeries',
      ],
      ['another cluster', 'classic', BY_NAME, { matchLabels: { cluster: 'other' } }, 'MetricNotFound'],
      // VictoriaMetrics drops such a label from what it scrapes.
      ...(isPrometheus ? [['OTLP deltas', 'deltas', BY_NAME, {}, 'CountersUnstable']] : []),
      ["Dapr's calls to an HTTPEndpoint", 'endpoint', { preset: 'dapr' }, {}, 'NoMatchingSeries'],
      ['workers with counters of their own', 'workers', BY_NAME, {}, 'CountersUnstable'],
      ['a route with two rules', 'shop', { preset: 'envoy-gateway', service: 'site' }, {}, 'RouteUnclear'],
      ["another namespace's route", 'api', { preset: 'contour', routes: ['shop_web_80'] }, {}, 'RouteUnclear'],
      ['a metric with no outcome', 'routes', {}, {}, 'StackUnknown'],
      ['an unknown server', 'classic', { ...BY_NAME, prometheus: { server: 'x' } }, {}, 'PrometheusNotConfigured'],
    ])('%s gives no traffic', async (_, namespace, metrics, settings, reason) => {
      expect((await policy(namespace, metrics, settings).problem()).reason).toBe(reason);
    });

    const refused = [];
    /** The URL of a proxy that refuses some queries, and leaves some series out of the answers. */
    async function relay(accepts = (_query) => true, keeps = (_series) => true) {
      const { port } = await serve(async (request, response) => {
        const body = Buffer.concat(await request.toArray());
        const query = new URLSearchParams(`${body}`).get('query');
        if (!accepts(query)) return refused.push(query) && response.writeHead(400).end();
        const headers = { 'content-type': request.headers['content-type'] };
        const answer = await fetch(prometheus.url + request.url, { method: 'POST', headers, body });
        const { data, ...rest } = await answer.json();
        response
          .writeHead(answer.status)
          .end(JSON.stringify({ ...rest, data: data && { ...data, result: data.result.filter(keeps) } }));
      });
      return `http://127.0.0.1:${port}`;
    }

    const rate = (part: string, namespace: string) =>
      `sum(rate(${FAMILY}_${part}{namespace="${namespace}",code="200"}[4s]))`;
    const custom = (namespace: string, queries = {}) => {
      const [throughput, sum] = [rate('count', namespace), rate('sum', namespace)];
      return { prometheus: { queries: { throughput, latency: `${sum} / ${throughput}`, ...queries } } };
    };

    test('custom queries run only where the administrator allows them', async () => {
      expect((await policy('classic', custom('classic')).problem()).reason).toBe('CustomQueriesDisabled');
      const { traffic } = await policy('classic', custom('classic'), { allowCustomQueries: true }).serves(100);
      expect(traffic.latencySeconds / traffic.requests).toBeCloseTo(0.1, 5);
    });

    test.each([
      [{ throughput: 'typo' }, 'MetricNotFound'],
      [{ throughput: 'up{namespace="classic"}' }, 'InvalidAnswer'],
      // VictoriaMetrics leaves out what is not a number.
      [{ latency: '0/0' }, isPrometheus ? 'InvalidAnswer' : 'MetricNotFound'],
      [{ throughput: '1/0' }, 'InvalidAnswer'],
      [{ throughput: 'sum(' }, 'PrometheusRejected'],
    ])('the custom query %j is %s', async (queries, reason) => {
      const reader = policy('classic', custom('classic', queries), { allowCustomQueries: true });
      expect((await reader.problem()).reason).toBe(reason);
    });

    test('a failing scrape lowers the coverage, not the rate', async () => {
      const direct = policy('flaky', BY_NAME);
      const gateway = policy('shop', { preset: 'ingress-nginx', service: 'web' });
      const own = policy('flaky', custom('flaky'), { allowCustomQueries: true });
      onTestFinished(() => failing.clear());
      failing.add('web-1').add('nginx-web-1');
      await Promise.all([direct.serves(50, 1), gateway.serves(50, 1), own.serves(50, 1)]);
      failing.add('web-0');
      expect([(await direct.problem()).reason, (await own.problem()).reason]).toEqual([
        'MetricNotFound',
        'PartialAnswer',
      ]);
      failing.clear();
      await Promise.all([direct.serves(100), gateway.serves(100)]);
    });

    test('1,000 policies with their own namespaces and matchers share a few queries an interval', async () => {
      let queries = 0;
      const url = await relay(() => ++queries);
      let time = 0;
      const { read } = openSource({
        prometheusServers: [serverWith({ url })],
        now: () => time,
      });
      const served = new Set();
      const interval = async () => {
        queries = 0;
        for (let n = 0; n < 1000; n++, time += 5 / 1000) {
          const metrics = {
            source: 'Prometheus',
            latency: { name: FAMILY, matchers: [{ label: 'app', value: `${n}` }] },
          };
          const { traffic } = await read([pods[0]], { namespace: `team-${n}`, metrics });
          if (traffic?.requests > 0) served.add(n);
        }
        return served.size === 1000;
      };
      await waitFor('every policy to have traffic', interval);
      // VictoriaMetrics takes 16 KiB of query at a time, which is some 30 namespaces.
      expect(queries).toBeLessThanOrEqual(isPrometheus ? 3 : 200);
    });
  });

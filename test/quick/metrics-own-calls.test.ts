import { describe, expect, test } from 'vitest';
import { series, startPod, ticking } from '../support/metrics.ts';
import { DAPR_ENDPOINT_CALLS, SOURCE_PAGES } from '../support/source-pages.ts';
import { pageAfter } from '../support/stacks.ts';

const REFUSED = { kind: 'problem', problem: { message: expect.stringContaining('calls that the application makes') } };
const SERVED = { kind: 'traffic', traffic: { requests: 10, errors: 3 } };

/** What is read while the page's counts grow by what they are. */
async function readingOf(page: string, metrics: object) {
  const { read, now } = ticking();
  const pod = await startPod('web-0', (response) => response.end(pageAfter(page, 2 * now())));
  const next = () => read([pod], { metrics: { ...metrics, port: pod.port } });
  await next();
  return next();
}

// The names are those of service_monitoring.go, component_monitoring.go and grpc_monitoring.go, in Dapr's pkg/diagnostics.
describe('preset dapr', () => {
  const preset = 'dapr';
  const INVOKES_APPS = 'dapr_runtime_service_invocation_req_sent_total{app_id="web",dst_app_id="cart"} 900\n';
  const INVOKED = 'dapr_runtime_service_invocation_res_sent_total{app_id="web",dst_app_id="ui",status="200"} 13\n';
  const rpcs = (method: string, count: number) =>
    `dapr_grpc_io_server_completed_rpcs{app_id="web",grpc_server_method="/dapr.proto.${method}"} ${count}\n`;

  test('takes no call to an HTTPEndpoint for a request, until the policy leaves those out', async () => {
    const page = SOURCE_PAGES.dapr.page + DAPR_ENDPOINT_CALLS + INVOKED + rpcs('runtime.v1.Dapr/InvokeService', 900);
    expect(await readingOf(page, { preset })).toMatchObject(REFUSED);
    const latency = { matchers: [{ label: 'path', value: 'orders' }] };
    expect(await readingOf(page, { preset, latency })).toMatchObject(SERVED);
  });

  test.each([
    ['invocations', INVOKED],
    ['events', 'dapr_component_pubsub_ingress_count{app_id="web",topic="orders"} 13\n'],
    ['a binding', 'dapr_component_input_binding_count{app_id="web",component="cron"} 13\n'],
    ['calls to actors', rpcs('internals.v1.ServiceInvocation/CallActor', 13)],
  ])('reads an application that invokes other applications, and serves %s', async (_, delivered) => {
    expect(await readingOf(SOURCE_PAGES.dapr.page + INVOKES_APPS + delivered, { preset })).toMatchObject(SERVED);
  });
});

// The counter is in CONN_MAN_LISTENER_STATS, in Envoy's source/common/http/conn_manager_config.h.
describe('preset envoy', () => {
  const preset = 'envoy';
  const completed = (prefix: string, address: string, count: number) =>
    `envoy_listener_http_downstream_rq_completed{envoy_http_conn_manager_prefix="${prefix}",envoy_listener_address="${address}"} ${count}\n`;
  const page =
    SOURCE_PAGES.envoy.page +
    completed('ingress_http', '0.0.0.0_80', 13) +
    completed('egress_http', '127.0.0.1_81', 99);

  test('reads a pod whose listeners on loopback are named as outbound', async () => {
    expect(await readingOf(page, { preset })).toMatchObject(SERVED);
  });

  test.each(['127.0.0.1_9001', '[__1]_9001'])(
    'takes no call to %s for a request, whatever its name',
    async (address) => {
      const timed = series('envoy_http_conn_manager_prefix="billing"', 900, 900, 'envoy_http_downstream_rq_time');
      expect(await readingOf(page + timed + completed('billing', address, 900), { preset })).toMatchObject(REFUSED);
    },
  );
});

import { buildMeanwhile, whyNoCluster } from './binaries.ts';

export const setup = () => (whyNoCluster() ? undefined : buildMeanwhile('cluster'));

import { buildMeanwhile } from '../../cluster/support/binaries.ts';
import { whyNoNode } from './node.ts';

export const setup = () => (whyNoNode() ? undefined : buildMeanwhile('node'));

import type { Suite } from '../measure.ts';
import { exceptionRows } from './exceptions.ts';
import { forwardingRows } from './forwarding.ts';
import { roundTripRows } from './round-trips.ts';
import { startUpRows } from './start-up.ts';

const suite: Suite = async () => [
  ...(await forwardingRows()),
  ...(await exceptionRows()),
  ...(await roundTripRows()),
  ...(await startUpRows()),
];

export default suite;

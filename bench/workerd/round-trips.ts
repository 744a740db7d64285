import assert from 'node:assert';
import { statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { diskStore } from '../../cli/disk-store.ts';
import { loadModule } from '../../cli/modules.ts';
import { parseConfig, Symbolicator, symbolicatePlain } from '../../src/index.ts';
import type { Store } from '../../src/stores/store.ts';
import { elapsedMs, median, type Row } from '../measure.ts';
import { type Sample, STORE, TRACE_FRAMES, tenfoldPairs } from './tenfold.ts';

const LATENCY_MS = 30;
/** Of a request's six, the Worker keeps one for forwarding. */
const WORKER_CONNECTIONS = 5;

const config = parseConfig();
// The first trace compiles the index.
for (const settings of Object.values(config.processors)) settings.timeout = 600_000;

/** A call's round trip comes after those of all the calls that had finished when it began. */
function distantStore(store: Store) {
  const seen = { calls: 0, roundTrips: 0 };
  async function distant<T>(call: () => Promise<T>): Promise<T> {
    const roundTrip = seen.roundTrips + 1;
    seen.calls++;
    const [result] = await Promise.all([call(), sleep(LATENCY_MS)]);
    seen.roundTrips = Math.max(seen.roundTrips, roundTrip);
    return result;
  }
  const head: Store['head'] = (key) => distant(() => store.head(key));
  const get: Store['get'] = (key, options) => distant(() => store.get(key, options));
  return { store: { ...store, head, get }, seen };
}

async function coldTrace({ path, attributes }: Sample, connections?: number) {
  const { store, seen } = distantStore(diskStore(STORE));
  const session = new Symbolicator({ loadModule, config }).session({ store, budget: { connections } });
  const ms = await elapsedMs(async () => {
    const result = await symbolicatePlain(session, attributes);
    const { 'exception.symbolicator.failed': failed, 'exception.symbolicator.error': reason } = result.attributes;
    assert(failed === false && result.frames.some((frame) => frame.resolved), `${path}: ${reason}`);
  });
  return { ...seen, ms };
}

async function medianTrace(sample: Sample, connections?: number) {
  const runs = [];
  for (let round = 0; round < 5; round++) runs.push(await coldTrace(sample, connections));
  return {
    calls: median(runs.map(({ calls }) => calls)),
    roundTrips: median(runs.map(({ roundTrips }) => roundTrips)),
    ms: median(runs.map(({ ms }) => ms)),
  };
}

const sizeOf = ({ path }: Sample) => `${(statSync(path).size / 1e6).toFixed(1)} MB`;

/** Under Node, without the Cache API, with nothing in memory and the index compiled beforehand. */
export async function roundTripRows(): Promise<Row[]> {
  const rows: Row[] = [];
  for (const [format, [small, large]] of Object.entries(await tenfoldPairs())) {
    for (const sample of [small, large]) await coldTrace(sample);
    for (const connections of [undefined, WORKER_CONNECTIONS]) {
      const [theirs, ours] = [await medianTrace(small, connections), await medianTrace(large, connections)];
      const limit = connections ? `, ${connections} calls at a time as in a Worker` : '';
      rows.push({
        work: `Cold ${TRACE_FRAMES}-frame trace, ${sizeOf(large)} ${format}, ${LATENCY_MS} ms store${limit}`,
        unit: 'round trips',
        ours: ours.roundTrips,
        peer: { name: `ours on ${sizeOf(small)}`, value: theirs.roundTrips },
        target: 'no more than for the smaller file',
        met: ours.roundTrips <= theirs.roundTrips,
        note: `${ours.calls} calls in ${Math.round(ours.ms)} ms, against ${theirs.calls} in ${Math.round(theirs.ms)} ms.`,
      });
    }
  }
  return rows;
}

// One contestant's first trace, in a process of its own. Prints the milliseconds and the megabytes gained.
import { elapsedMs } from '../measure.ts';
import { CONTESTANTS, type Contestant } from './contestants.ts';
import type { Input, Position } from './inputs.ts';

export interface Job {
  readonly contestant: Contestant;
  readonly input: Input;
  readonly trace: readonly Position[];
  /** Looked up beforehand, as in a server that has already met another map. */
  readonly warmUp: Input;
}

const { contestant, input, trace, warmUp }: Job = JSON.parse(process.argv[2] ?? '');
const firstTrace = async (map: Input) => (await CONTESTANTS[contestant](map)).lookUp(trace);

await firstTrace(warmUp);
const before = process.memoryUsage.rss();
const ms = await elapsedMs(() => firstTrace(input));
console.log(JSON.stringify({ ms, megabytes: (process.memoryUsage.rss() - before) / 1e6 }));

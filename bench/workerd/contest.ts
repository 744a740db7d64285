import assert from 'node:assert';
import type { Payload } from '../telemetry-path/rig.ts';

export interface Contestant {
  send(payload: Payload): Promise<number>;
  cpuMs(work: () => Promise<unknown>): Promise<number>;
}

export async function sendAll(contestant: Contestant, payloads: readonly Payload[]): Promise<void> {
  for (const payload of payloads) assert.equal(await contestant.send(payload), 200);
}

/** The server's CPU time for each request, from receiving it to forwarding it and answering. */
export async function cpuMsEach(contestant: Contestant, payloads: readonly Payload[]): Promise<number> {
  return (await contestant.cpuMs(() => sendAll(contestant, payloads))) / payloads.length;
}

export const times = <T>(count: number, make: (number: number) => T): T[] =>
  Array.from({ length: count }, (_, number) => make(number));

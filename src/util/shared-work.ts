const HEARTBEAT_MS = 250;
const SILENT_CHECKS = 3;
const ABANDONED = Symbol('abandoned');

interface Flight {
  readonly result: Promise<unknown>;
  readonly owner: Participant;
  /** Each request watches a flight once, however many of its exceptions wait for it. */
  readonly watches: Map<Participant, Promise<unknown>>;
  beats: number;
}

export interface Participant {
  /** Keeps the request alive until the work is done, where the runtime needs telling. */
  waitUntil(work: Promise<unknown>): void;
}

/**
 * Lets concurrent requests share one load. workerd silently drops the callbacks of a request that
 * has ended, so the owner proves it is alive with a timer, and a waiter takes over when that stops.
 */
export class SharedWork {
  readonly #flights = new Map<string, Flight>();

  async run<T>(key: string, participant: Participant, work: () => Promise<T>): Promise<T> {
    for (let flight = this.#flights.get(key); flight; flight = this.#flights.get(key)) {
      const watch = flight.watches.get(participant) ?? (flight.owner === participant ? flight.result : watched(flight));
      flight.watches.set(participant, watch);
      const result = await watch;
      if (result !== ABANDONED) return result as T;
      this.#land(key, flight);
    }
    const result = work();
    const flight: Flight = { result, owner: participant, watches: new Map(), beats: 0 };
    const heartbeat = setInterval(() => flight.beats++, HEARTBEAT_MS);
    const land = () => {
      clearInterval(heartbeat);
      this.#land(key, flight);
    };
    this.#flights.set(key, flight);
    participant.waitUntil(result.then(land, land));
    return result;
  }

  #land(key: string, flight: Flight): void {
    if (this.#flights.get(key) === flight) this.#flights.delete(key);
  }
}

function watched(flight: Flight): Promise<unknown> {
  return new Promise((resolve, reject) => {
    let seen = flight.beats;
    let silent = 0;
    const check = setInterval(() => {
      silent = flight.beats === seen ? silent + 1 : 0;
      seen = flight.beats;
      if (silent < SILENT_CHECKS) return;
      clearInterval(check);
      resolve(ABANDONED);
    }, 2 * HEARTBEAT_MS);
    flight.result.then(resolve, reject).finally(() => clearInterval(check));
  });
}

const HEARTBEAT_MS = 250;
const SILENT_CHECKS = 3;
const ABANDONED = Symbol('abandoned');

interface Flight {
  /** Each request waits once, on a promise of its own, however many of its exceptions need the result. */
  readonly waits: Map<Participant, Promise<unknown>>;
  readonly listeners: ((outcome: PromiseSettledResult<unknown>) => void)[];
  beats: number;
}

export interface Participant {
  /** Keeps the request alive until the work is done, where the runtime needs telling. */
  waitUntil(work: Promise<unknown>): void;
}

/**
 * Lets concurrent requests share one load. In workerd the promises of a request that has ended never
 * settle, and may not even be awaited. So no request touches another's promise: the owner calls the
 * waiters back, and shows with a timer that it is alive. When that stops, a waiter takes over.
 */
export class SharedWork {
  readonly #flights = new Map<string, Flight>();

  async run<T>(key: string, participant: Participant, work: () => Promise<T>): Promise<T> {
    for (let flight = this.#flights.get(key); flight; flight = this.#flights.get(key)) {
      const wait = flight.waits.get(participant) ?? watched(flight);
      flight.waits.set(participant, wait);
      const result = await wait;
      if (result !== ABANDONED) return result as T;
      this.#land(key, flight);
    }
    const result = work();
    const flight: Flight = { waits: new Map([[participant, result]]), listeners: [], beats: 0 };
    const heartbeat = setInterval(() => flight.beats++, HEARTBEAT_MS);
    const finish = (outcome: PromiseSettledResult<unknown>) => {
      clearInterval(heartbeat);
      this.#land(key, flight);
      for (const listener of flight.listeners) listener(outcome);
    };
    this.#flights.set(key, flight);
    participant.waitUntil(
      result.then(
        (value) => finish({ status: 'fulfilled', value }),
        (reason: unknown) => finish({ status: 'rejected', reason }),
      ),
    );
    return result;
  }

  #land(key: string, flight: Flight): void {
    if (this.#flights.get(key) === flight) this.#flights.delete(key);
  }
}

function watched(flight: Flight): Promise<unknown> {
  let check: ReturnType<typeof setInterval>;
  const outcome = new Promise((resolve, reject) => {
    let seen = flight.beats;
    let silent = 0;
    check = setInterval(() => {
      silent = flight.beats === seen ? silent + 1 : 0;
      seen = flight.beats;
      if (silent >= SILENT_CHECKS) resolve(ABANDONED);
    }, 2 * HEARTBEAT_MS);
    flight.listeners.push((settled) =>
      settled.status === 'fulfilled' ? resolve(settled.value) : reject(settled.reason),
    );
  });
  return outcome.finally(() => clearInterval(check));
}

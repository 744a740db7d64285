import type { Row } from '../measure.ts';

/**
 * US dollars for a million, past the allowances of the Workers Paid plan. Subrequests, and so the Cache API,
 * have no price. From developers.cloudflare.com/workers/platform/pricing and /r2/pricing.
 */
const PRICES = { requests: 0.3, cpuMs: 0.02, classB: 0.36 };

/** For one exception. Symbolicating from an index makes no class A call: the benchmark's bucket would refuse it. */
export type Usage = Readonly<Record<keyof typeof PRICES, number>>;

const millions = (amount: number) => Math.round(amount * 1e6).toLocaleString('en', { maximumSignificantDigits: 3 });

export function costRow(traffic: string, { requests, cpuMs, classB }: Usage): Row {
  return {
    work: `Cost of a million exceptions, ${traffic}`,
    unit: 'USD',
    ours: requests * PRICES.requests + cpuMs * PRICES.cpuMs + classB * PRICES.classB,
    note: `Worked out from ${millions(requests)} requests, ${millions(cpuMs / 1000)} s of local CPU time and ${millions(classB)} R2 reads.`,
  };
}

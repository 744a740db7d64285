// `npm run bench -- [SUITE…]` runs the suites and prints a table for each.
import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { BENCH_CACHE, type Row, type Suite } from './measure.ts';

const folder = new URL('.', import.meta.url);
const available = readdirSync(folder).filter((name) => existsSync(new URL(`${name}/index.ts`, folder)));
const chosen = process.argv.length > 2 ? process.argv.slice(2) : available;

function amount(value: number, unit: Row['unit']): string {
  return `${value.toLocaleString('en', { maximumSignificantDigits: 3 })}${unit === '%' ? '' : ' '}${unit}`;
}

/** How many times better than the peer: above 1 is a win. */
function advantage({ ours, peer, unit }: Row): number | undefined {
  if (!peer) return undefined;
  return unit === 'per s' ? ours / peer.value : peer.value / ours;
}

function tableRow(row: Row): string {
  const { work, unit, ours, peer, target, met, note } = row;
  const ratio = advantage(row)?.toLocaleString('en', { maximumSignificantDigits: 2 });
  const cells = [
    note ? `${work}. ${note}` : work,
    amount(ours, unit),
    peer ? `${peer.name}: ${amount(peer.value, unit)}` : '',
    ratio ? `${ratio}×` : '',
    target ? `${target}${met === undefined ? '' : met ? ': met' : ': **missed**'}` : '',
  ];
  return `| ${cells.join(' | ')} |`;
}

mkdirSync(BENCH_CACHE, { recursive: true });
for (const name of chosen) {
  if (!available.includes(name)) throw new Error(`There is no suite "${name}". Choose from: ${available.join(', ')}.`);
  try {
    const { default: suite }: { default: Suite } = await import(new URL(`${name}/index.ts`, folder).href);
    const rows = await suite();
    console.log(`\n### ${name}\n\n| Work | Ours | Peer | Advantage | Target |\n|---|---|---|---|---|`);
    console.log(rows.map(tableRow).join('\n'));
  } catch (error) {
    console.error(`The ${name} suite failed:`, error);
    process.exitCode = 1;
  }
}

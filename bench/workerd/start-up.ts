import { convertV4MiniflareOptions, Miniflare } from 'miniflare';
import { scriptOptions } from '../../test/support/workerd.ts';
import { medians, type Row } from '../measure.ts';
import { cpuMsOf } from '../telemetry-path/cpu.ts';

const TARGET_MS = 100;

type Script = Awaited<ReturnType<typeof scriptOptions>>;

async function cpuMsToFirstAnswer(script: Script): Promise<number> {
  let miniflare: Miniflare | undefined;
  try {
    return await cpuMsOf('workerd', async () => {
      miniflare = new Miniflare(convertV4MiniflareOptions({ ...script, compatibilityFlags: [] }));
      await (await miniflare.dispatchFetch('http://localhost/healthz')).arrayBuffer();
    });
  } finally {
    await miniflare?.dispose();
  }
}

export async function startUpRows(): Promise<Row[]> {
  const script = await scriptOptions('worker/index.ts');
  const contents = 'export default { fetch: () => new Response() };';
  const emptyScript = {
    ...script,
    modules: [{ type: 'ESModule' as const, path: `${script.modulesRoot}index.js`, contents }],
  };
  const { ours, empty } = await medians(9, {
    ours: () => cpuMsToFirstAnswer(script),
    empty: () => cpuMsToFirstAnswer(emptyScript),
  });
  return [
    {
      work: 'Worker start-up',
      unit: 'ms',
      ours: ours - empty,
      target: `under ${TARGET_MS} ms of CPU`,
      met: ours - empty < TARGET_MS,
      note: "workerd's CPU time up to the first answer, less that with an empty Worker; it includes loading the four WASM modules and reading the configuration.",
    },
  ];
}

import { readdirSync, readFileSync } from 'node:fs';

/** The CPU time so far of this process's children that run `program`. Linux only. */
function childCpuMs(program: string): number {
  const children = readFileSync(`/proc/self/task/${process.pid}/children`, 'utf8').split(' ').filter(Boolean);
  const threads = children
    .filter((pid) => readFileSync(`/proc/${pid}/comm`, 'utf8').startsWith(program))
    .flatMap((pid) => readdirSync(`/proc/${pid}/task`).map((thread) => `/proc/${pid}/task/${thread}/schedstat`));
  return threads.reduce((sum, path) => sum + Number.parseInt(readFileSync(path, 'utf8'), 10) / 1e6, 0);
}

export async function cpuMsOf(program: string, work: () => Promise<unknown>): Promise<number> {
  const before = childCpuMs(program);
  await work();
  return childCpuMs(program) - before;
}

import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { BENCH_CACHE } from '../measure.ts';
import { CACHE as SOURCE_MAPS } from '../source-maps/inputs.ts';
import { cpuMsOf } from '../telemetry-path/cpu.ts';
import { type Payload, post } from '../telemetry-path/rig.ts';

export const STAND_IN = "a stand-in for Honeycomb's processor";
export const FOLDER = join(BENCH_CACHE, 'workerd');

/** Builds the Go program in `stand-in/`, and gives its path. */
export function buildStandIn(): string {
  const cwd = fileURLToPath(new URL('stand-in', import.meta.url));
  const [target, program] = [join(SOURCE_MAPS, 'target'), join(FOLDER, 'stand-in')];
  const options = { cwd, stdio: 'inherit', env: { ...process.env, CGO_LDFLAGS: `-L${target}/release` } } as const;
  execFileSync('cargo', ['build', '-qr', '--manifest-path=symbolic/Cargo.toml', `--target-dir=${target}`], options);
  execFileSync('go', ['build', '-o', program, '.'], options);
  return program;
}

export async function startStandIn(artifacts: string, upstream: string) {
  // Idle threads would spin, and a small heap would be collected all the time. Both would add to its CPU time.
  const env = { GOMAXPROCS: '1', GOGC: 'off', GOMEMLIMIT: '128MiB' };
  const child = spawn(buildStandIn(), [artifacts, upstream], { env });
  const origin = String(await once(child.stdout, 'data'));
  return {
    send: (payload: Payload) => post(origin, payload),
    cpuMs: (work: () => Promise<unknown>) => cpuMsOf('stand-in', work),
    residentBytes: () => 1024 * Number(/RssAnon:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))?.[1]),
    close: () => child.kill(),
  };
}

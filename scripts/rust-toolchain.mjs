import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter } from 'node:path';

function targetsWasm(env) {
  const args = ['--print', 'target-libdir', '--target', 'wasm32-unknown-unknown'];
  const { stdout } = spawnSync('rustc', args, { env, encoding: 'utf8' });
  return Boolean(stdout) && existsSync(stdout.trim());
}

/** An environment whose `cargo` builds for wasm32: the caller's, else Debian's system toolchain. */
export function rustEnvironment() {
  const system = { ...process.env, PATH: `/usr/bin${delimiter}${process.env.PATH}` };
  const found = [process.env, system].find(targetsWasm);
  if (found) return found;
  throw new Error(
    'No Rust toolchain targets wasm32. Run `rustup target add wasm32-unknown-unknown`, ' +
      'or scripts/debian-rust-wasm.sh on Debian.',
  );
}

import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { runInNewContext } from 'node:vm';
import * as esbuild from 'esbuild';
import { minify } from 'terser';
import * as vite from 'vite';
import webpack from 'webpack';

const SOURCES = {
  'checks.js': `
    export function required(value) {
      if (value === undefined) throw new RangeError('a value is required');
      return value;
    }`,
  'orders.js': `
    import { required } from './checks.js';
    function applyCoupon(order) {
      const { percent } = order.coupon;
      return percent > 50 ? 50 : percent;
    }
    function shippingCost(order) {
      return order.address.distance;
    }
    export function priceOrder(order) {
      return applyCoupon(order) + shippingCost(order);
    }
    function emailOf(user) {
      const email = required(user.email);
      return email.includes('@') ? email : '';
    }
    function phoneOf(user) {
      const phone = required(user.phone);
      return phone.length > 5 ? phone : '';
    }
    export function contactOf(user) {
      return { email: emailOf(user), phone: phoneOf(user) };
    }`,
  'main.js': `
    import { contactOf, priceOrder } from './orders.js';
    globalThis.bugs = {
      coupon: (input) => [priceOrder(input)],
      address: (input) => [priceOrder({ ...input, coupon: {} })],
      email: (input) => [contactOf(input)],
      phone: (input) => [contactOf({ ...input, email: '' })],
    };`,
};

export const BUGS = ['coupon', 'address', 'email', 'phone'];

const bundle = (entry, outfile, options) =>
  esbuild.build({ entryPoints: [entry], outfile, bundle: true, sourcemap: true, ...options });

/** Each writes `app.js` and its map into `dist`. */
export const BUNDLERS = {
  esbuild: (entry, dist) => bundle(entry, join(dist, 'app.js'), { minify: true }),
  async terser(entry, dist) {
    const file = join(dist, 'app.js');
    await bundle(entry, file);
    const sourceMap = { content: readFileSync(`${file}.map`, 'utf8'), includeSources: true };
    const { code, map } = await minify(readFileSync(file, 'utf8'), {
      toplevel: true,
      compress: { passes: 3 },
      sourceMap,
    });
    writeFileSync(file, code);
    writeFileSync(`${file}.map`, map);
  },
  vite: (entry, outDir) =>
    vite.build({
      configFile: false,
      logLevel: 'silent',
      root: join(outDir, '..'),
      build: { outDir, sourcemap: true, lib: { entry, formats: ['iife'], name: 'app', fileName: () => 'app.js' } },
    }),
  webpack: (entry, path) =>
    promisify(webpack)({
      mode: 'production',
      devtool: 'source-map',
      context: join(path, '..'),
      entry,
      output: { path, filename: 'app.js' },
    }),
};

/** Builds the app with lines added above and inside every function, and runs each bug. */
export async function buildAndRun(bundler, root, addedLines) {
  const padding = '// added\n'.repeat(addedLines);
  mkdirSync(join(root, 'src'), { recursive: true });
  for (const [name, text] of Object.entries(SOURCES)) {
    writeFileSync(join(root, 'src', name), padding + text.replaceAll('{\n', `{\n${padding}`));
  }
  await BUNDLERS[bundler](join(root, 'src/main.js'), join(root, 'dist'));
  const files = Object.fromEntries(
    ['app.js', 'app.js.map'].map((name) => [name, readFileSync(join(root, 'dist', name))]),
  );
  const page = {};
  runInNewContext(String(files['app.js']), page, 'https://example.com/app.js');
  const exceptionOf = (bug) => {
    try {
      return page.bugs[bug]({});
    } catch ({ name, message, stack }) {
      return { 'exception.type': name, 'exception.message': message, 'exception.stacktrace': stack };
    }
  };
  return { files, exceptions: Object.fromEntries(BUGS.map((bug) => [bug, exceptionOf(bug)])) };
}

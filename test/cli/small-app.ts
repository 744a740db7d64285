import { runInNewContext } from 'node:vm';
import { transformSync } from 'esbuild';

function stackOf(code, filename) {
  const lines = runInNewContext(code, {}, { filename }).split('\n');
  return lines
    .filter((line, number) => number === 0 || line.includes(filename))
    .slice(0, 3)
    .join('\n');
}

/**
 * A minified bundle with its map, the trace that it throws, and the trace that its source throws.
 * Each `release` has other names on other lines.
 */
export function smallApp({ release = 1, url = 'https://example.com/assets/main.js', link, padding = 0, debugId } = {}) {
  const source = `${'\n'.repeat(release)}(() => {
    function checkStock${release}(item) {
      throw new Error('out of${'!'.repeat(release)} ' + item);
    }
    function placeOrder${release}(item) {
      checkStock${release}(item);
    }
    try {
      placeOrder${release}('tea');
    } catch (error) {
      return error.stack;
    }
  })();${padding > 0 ? `\n// ${'padding '.repeat(padding / 8)}` : ''}`;
  const { code, map } = transformSync(source, { minify: true, sourcemap: 'external', sourcefile: 'src/shop.js' });
  const inline = `data:application/json;base64,${Buffer.from(map).toString('base64')}`;
  const comment = link === null ? '' : `//# sourceMappingURL=${link === 'inline' ? inline : (link ?? 'main.js.map')}\n`;
  return {
    bundle: code + comment,
    map: debugId ? JSON.stringify({ ...JSON.parse(map), debugId }) : map,
    trace: stackOf(code, url),
    expected: stackOf(source, 'src/shop.js'),
  };
}

export const buildOf = ({ bundle, map }, path = 'main.js') => ({ [path]: bundle, [`${path}.map`]: map });

/** Limits under which only a ready index can answer. */
export const NO_COMPILING = { rawBytes: { 'source-map': 0, proguard: 0, dwarf: 0 }, memoryBytes: 0 };

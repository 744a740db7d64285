/** The parts of V8's `async new Type.name [as alias]`. */
export interface RuntimeName {
  /** `async `, `new `, both or neither. */
  readonly modifiers: string;
  /** `''` for a function without a name. */
  readonly name: string;
  readonly alias: string | undefined;
}

const MODIFIERS = /^(?:async(?: |$))?(?:new )?/;
/** What engines and TraceKit print for no name. */
const PLACEHOLDER = /^(?:\??|<anonymous>|<unknown>|anonymous|global|(?:global|module|eval) code)$/;
const MINIFIED = /(?:^|[./])(?:[\w$]{1,3}|_0x[\da-f]+)$/;
/** Too short to be anyone's choice, or an obfuscator's. Three letters are a minifier's unless they may be a word. */
const MADE_UP = /^#?(?:[\w$]{1,2}|(?![A-Za-z][a-z]{2}$|[A-Z]{3}$)[\w$]{3}|_0x[\da-f]+)$/;
/** At these call sites the token is not the callee's name. */
const INDIRECT_CALLS = new Set(['call', 'apply', 'super', 'this']);

export function isPlaceholder(printed: string): boolean {
  return PLACEHOLDER.test(printed);
}

export function isMadeUp(word: string): boolean {
  return MADE_UP.test(word);
}

export function parseRuntimeName(printed: string): RuntimeName {
  const modifiers = MODIFIERS.exec(printed)?.[0] ?? '';
  const aliasStart = printed.endsWith(']') ? printed.lastIndexOf(' [as ') : -1;
  const name = printed.slice(modifiers.length, aliasStart < 0 ? undefined : aliasStart);
  return {
    modifiers: modifiers === 'async' ? 'async ' : modifiers,
    name: isPlaceholder(name) ? '' : name,
    alias: aliasStart < 0 ? undefined : printed.slice(aliasStart + ' [as '.length, -1),
  };
}

/**
 * The name that the caller used. It is a guess, so it only replaces a name that a minifier made up: an anonymous
 * callback would be named for a parameter, and a readable name is already right.
 */
export function callSiteName(runtimeName: string, callerToken: string | undefined): string | undefined {
  if (!callerToken || INDIRECT_CALLS.has(callerToken)) return undefined;
  return MINIFIED.test(runtimeName) ? callerToken : undefined;
}

/** What of a runtime's name is not a minifier's: `total` of `t.total`, and nothing of `Object.a` or `a/<`. */
export function readablePart(runtimeName: string): string {
  const [, accessor = '', path = ''] = /^((?:[gs]et )?)(.*)$/s.exec(runtimeName) ?? [];
  const parts = path.split(/(?<=[./])/);
  const lastMadeUp = parts.findLastIndex((part) => MADE_UP.test(part.replace(/<*[./]?$/, '')));
  if (lastMadeUp < 0) return runtimeName;
  const rest = parts.slice(lastMadeUp + 1).join('');
  return rest === '' || rest.startsWith('<') ? '' : accessor + rest;
}

/** A resolved name with what the runtime said of the call. V8 shows an alias only where it differs from the name. */
export function decoratedName(printed: string, resolved: string | undefined): string {
  if (resolved && printed !== 'async' && !printed.includes(' ')) return resolved;
  const { modifiers, alias } = parseRuntimeName(printed);
  if (!resolved) {
    if (isPlaceholder(printed)) return printed;
    return modifiers.endsWith('new ') ? `${modifiers}<anonymous>` : modifiers.trimEnd();
  }
  const isSame = alias === undefined || MADE_UP.test(alias) || resolved.split(/[. ]/).at(-1) === alias;
  return isSame ? modifiers + resolved : `${modifiers}${resolved} [as ${alias}]`;
}

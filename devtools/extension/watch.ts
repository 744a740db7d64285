import { encodingOfContentType } from '../../src/otlp/format.ts';
import type { PageEvents } from '../ui/host.ts';
import { fromDataUrl, heardInPage, pause } from './page-calls.ts';

const POLL_MS = 250;
const OTLP_JSON = /^\s*\{\s*"resource_?(?:spans|logs)"/i;
const NOT_A_BYTE = /[\u0100-\uffff]/;

type Request = chrome.devtools.network.Request['request'];

/** DevTools gives JSON whole, and short protobuf as Latin-1. Other binary bodies are lost to it. */
function bodyOf({ postData }: Request): Uint8Array | undefined {
  if (!postData?.text) return undefined;
  const { text, mimeType } = postData;
  if (OTLP_JSON.test(text.slice(0, 100))) return new TextEncoder().encode(text);
  if (encodingOfContentType(mimeType) !== 'protobuf' || NOT_A_BYTE.test(text)) return undefined;
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}

/** The network log covers workers, frames and the page's first moments; the listener in the page covers binary bodies. */
export async function watch(events: PageEvents): Promise<never> {
  let loadedAt: number | undefined;
  // DevTools calls a change of route a navigation too, so a new document is looked for here.
  const catchUp = async () => {
    const page = await heardInPage();
    if (!page) return;
    if (loadedAt !== undefined && loadedAt !== page.loadedAt) events.navigated();
    loadedAt = page.loadedAt;
    for (const heard of page.heard) {
      if ('attributes' in heard) events.uncaught(heard.attributes);
      else events.sent(fromDataUrl(heard.dataUrl));
    }
  };
  const onRequest = async ({ request }: { request: Request }) => {
    const body = bodyOf(request);
    if (!body) return;
    await catchUp();
    events.sent(body);
  };

  const { network } = chrome.devtools;
  network.getHAR(({ entries }) => entries.forEach(onRequest));
  network.onRequestFinished.addListener(onRequest);
  // What one bad answer costs is that answer.
  for (; ; await pause(POLL_MS)) await catchUp().catch(() => undefined);
}

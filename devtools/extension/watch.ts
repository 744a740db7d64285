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

async function pollPage(events: PageEvents): Promise<never> {
  for (; ; await pause(POLL_MS)) {
    for (const heard of await heardInPage()) {
      if ('attributes' in heard) events.uncaught(heard.attributes);
      else events.sent(fromDataUrl(heard.dataUrl));
    }
  }
}

/** The network log covers workers, frames and the page's first moments; the listener in the page covers binary bodies. */
export function watch(events: PageEvents): void {
  const { network } = chrome.devtools;
  const onRequest = ({ request }: { request: Request }) => {
    const body = bodyOf(request);
    if (body) events.sent(body);
  };
  network.getHAR(({ entries }) => entries.forEach(onRequest));
  network.onRequestFinished.addListener(onRequest);
  network.onNavigated.addListener(events.navigated);
  pollPage(events);
}

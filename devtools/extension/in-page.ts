// These functions run in the inspected page. They are sent as text, so each may use nothing outside itself.

export type Heard = { readonly attributes: Readonly<Record<string, string>> } | { readonly dataUrl: string };

export type Download = { readonly dataUrl: string } | { readonly problem: string } | { readonly isPending: true };

interface Listener {
  readonly heard: Heard[];
  readonly downloads: Map<string, Download>;
  download(url: string): void;
}

type Page = typeof globalThis & Record<symbol, Listener | undefined>;

/**
 * Listens for uncaught errors, and copies the bodies of OTLP requests: DevTools gives an extension a
 * request's body only as text, which damages protobuf. The page's own calls go through as they were.
 */
export function listen(): void {
  const key = Symbol.for('edge-symbolicator');
  if ((globalThis as Page)[key]) return;
  const maxHeard = 1000;
  const maxBodyBytes = 32 * 1024 * 1024;
  const heard: Heard[] = [];
  const downloads = new Map<string, Download>();
  const hear = (item: Heard) => heard.length < maxHeard && heard.push(item);
  const dataUrlOf = (blob: Blob) =>
    new Promise<string>((resolve, reject) => {
      const reader = new FileReader();
      reader.onload = () => resolve(String(reader.result));
      reader.onerror = () => reject(reader.error);
      reader.readAsDataURL(blob);
    });

  const thrown = (error: unknown, fallback: string, where?: string) => {
    const { name, message, stack } = Object(error) as Partial<Error>;
    const attributes: Record<string, string> = {
      'exception.message': typeof message === 'string' ? message : fallback,
    };
    if (typeof name === 'string') attributes['exception.type'] = name;
    if (typeof stack === 'string') attributes['exception.stacktrace'] = stack;
    else if (where) attributes['exception.stacktrace'] = `${fallback}\n    at ${where}`;
    hear({ attributes });
  };
  addEventListener('error', ({ error, message, filename, lineno, colno }) =>
    thrown(error, message, filename && `${filename}:${lineno}:${colno}`),
  );
  addEventListener('unhandledrejection', ({ reason }) => {
    const text = typeof reason === 'object' ? 'a value that is not an Error' : String(reason);
    thrown(reason, `Uncaught (in promise) ${text}`);
  });

  const sent = async (target: unknown, body: unknown, headers?: HeadersInit) => {
    const url = target instanceof Request ? target.url : String(target);
    const type = body instanceof Blob ? body.type : '';
    const isProtobuf = /protobuf/.test(new Headers(headers).get('content-type') ?? type);
    if (!isProtobuf && !/\/(?:traces|spans|logs)\/?(?:[?#]|$)/.test(url)) return;
    const isBytes = body instanceof Blob || body instanceof ArrayBuffer || ArrayBuffer.isView(body);
    const copied = !body && target instanceof Request && target.body ? await target.clone().blob() : undefined;
    const blob = isBytes ? new Blob([body as BlobPart]) : copied;
    if (blob && blob.size <= maxBodyBytes) hear({ dataUrl: await dataUrlOf(blob) });
  };
  const overheard = <Call extends (...values: never[]) => unknown>(
    call: Call,
    overhear: (self: object, values: Parameters<Call>) => Promise<unknown>,
  ): Call =>
    new Proxy(call, {
      apply(target, self, values: Parameters<Call>) {
        overhear(self, values).catch(() => undefined);
        return Reflect.apply(target, self, values);
      },
      get(target, name) {
        // OpenTelemetry's exporter goes round its own instrumentation by this property.
        const value: unknown = Reflect.get(target, name);
        return name === '__original' && typeof value === 'function' ? overheard(value as Call, overhear) : value;
      },
    });

  // The panel's own downloads are kept out of the page's telemetry.
  const pageFetch = (fetch as { __original?: typeof fetch }).__original ?? fetch;
  const opened = new WeakMap<object, string | URL>();
  const request = XMLHttpRequest.prototype;
  globalThis.fetch = overheard(fetch, async (_, [target, options]) => sent(target, options?.body, options?.headers));
  navigator.sendBeacon = overheard(navigator.sendBeacon, (_, [url, body]) => sent(url, body));
  request.open = overheard(request.open, async (self, [, url]) => opened.set(self, url));
  request.send = overheard(request.send, (self, [body]) => sent(opened.get(self), body));

  const download = async (url: string) => {
    downloads.set(url, { isPending: true });
    try {
      const response = await pageFetch(url, { cache: 'no-cache' });
      if (!response.ok) throw new Error(`it answered ${response.status}`);
      downloads.set(url, { dataUrl: await dataUrlOf(await response.blob()) });
    } catch (error) {
      downloads.set(url, { problem: error instanceof Error ? error.message : String(error) });
    }
  };
  Object.defineProperty(globalThis, key, { value: { heard, downloads, download } });
}

/** `loadedAt` tells one document from the next. */
export function takeHeard(): { loadedAt: number; heard: Heard[] } {
  const heard = (globalThis as Page)[Symbol.for('edge-symbolicator')]?.heard.splice(0) ?? [];
  return { loadedAt: performance.timeOrigin, heard };
}

/** Starts a download as the page, with its cookies, or says how it is going: DevTools cannot await a promise. */
export function pollDownload(url: string): Download {
  const listener = (globalThis as Page)[Symbol.for('edge-symbolicator')];
  if (!listener) return { problem: 'the page has navigated' };
  if (!listener.downloads.has(url)) listener.download(url);
  const state = listener.downloads.get(url) ?? { isPending: true };
  if (!('isPending' in state)) listener.downloads.delete(url);
  return state;
}
